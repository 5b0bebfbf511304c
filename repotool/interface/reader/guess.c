#include "repotool/interface/reader/guess.h"

#include <string.h>

#include "repotool/signature/declared.h"

struct guesser {
	struct pool *pool;
	CXCursor function;
	const char *name;
	const struct words *made;
	struct guess guess;
};

static bool mentions(const char *text, const char *words)
{
	for (size_t length; *words; words += length + (words[length] != '\0')) {
		char word[16] = "";

		length = strcspn(words, " ");
		memcpy(word, words, length);
		if (strcasestr(text, word))
			return true;
	}
	return false;
}

static CXType target_of(CXType type, bool is_parameter)
{
	return clang_getCanonicalType(type_target(type, is_parameter));
}

static bool is_integer(CXType type)
{
	return declared_type(type).kind == VALUE_SIGNED ||
	       declared_type(type).kind == VALUE_UNSIGNED;
}

static bool is_text(CXType target)
{
	return target.kind == CXType_Char_S || target.kind == CXType_Char_U;
}

static bool is_object(const struct guesser *guesser, CXType target)
{
	if (target.kind != CXType_Record)
		return false;
	for (size_t i = 0; i < guesser->made->count; i++)
		if (strcmp(guesser->made->list[i], type_name(guesser->pool, target)) == 0)
			return true;
	return clang_Type_getSizeOf(target) < 0 && guesser->made->count;
}

static const char *name_of(const struct guesser *guesser, int index)
{
	const char *name =
		type_text(guesser->pool, clang_getCursorSpelling(clang_Cursor_getArgument(
						 guesser->function, (unsigned)index)));

	return *name ? name : pool_format(guesser->pool, "arg%d", index + 1);
}

static CXType type_at(const struct guesser *guesser, int index)
{
	return clang_getCursorType(clang_Cursor_getArgument(guesser->function, (unsigned)index));
}

static const char *give_up(struct guesser *guesser, const char *name, const char *problem)
{
	if (!guesser->guess.problem)
		guesser->guess.problem = pool_format(guesser->pool, "%s %s", name, problem);
	return "";
}

static const char *guessed(struct guesser *guesser, const char *mark, const char *name,
			   const char *note)
{
	words_add(guesser->pool, &guesser->guess.notes,
		  pool_format(guesser->pool, "%s %s", name, note));
	return pool_format(guesser->pool, "[%s] ", mark);
}

/* The parameter after a buffer, as "n" or "*n", if it looks like its size; else NULL. */
static const char *size_after(const struct guesser *guesser, int index)
{
	int count = clang_Cursor_getNumArguments(guesser->function);
	const char *name = index + 1 < count ? name_of(guesser, index + 1) : NULL;
	CXType type = type_at(guesser, index + 1);
	const char *spelling = type_text(guesser->pool, clang_getTypeSpelling(type));

	if (!name || !(mentions(name, "len size count cap num bytes") || strcmp(name, "n") == 0 ||
		       mentions(spelling, "size_t")))
		return NULL;
	/* As in fread(), the size is then a product, of which this would be only a part. */
	if (index + 2 < count && is_integer(type_at(guesser, index + 2)) &&
	    mentions(name_of(guesser, index + 2), "nitems nmemb count"))
		return pool_format(guesser->pool, "%s*%s", name, name_of(guesser, index + 2));
	if (is_integer(type))
		return name;
	return is_integer(target_of(type, true)) ? pool_format(guesser->pool, "*%s", name) : NULL;
}

static const char *mark_plain(struct guesser *guesser, CXType type, const char *name)
{
	struct type_layout layout = type_layout(guesser->pool, type);

	if (layout.problem)
		return give_up(guesser, name, layout.problem);
	if (layout.has_pointer)
		return give_up(guesser, name,
			       pool_format(guesser->pool,
					   "is a struct %s, whose pointers need describing",
					   type_name(guesser->pool, type)));
	return "";
}

static const char *mark_buffer(struct guesser *guesser, int index, CXType target, const char *name)
{
	CXType type = clang_getCanonicalType(type_at(guesser, index));
	bool is_bytes = target.kind == CXType_Void || clang_Type_getSizeOf(target) == 1;
	const char *ways = clang_isConstQualifiedType(target) || clang_isConstQualifiedType(type)
				   ? "in"
				   : "in, out";
	const char *size = size_after(guesser, index);

	if (target.kind != CXType_Void)
		mark_plain(guesser, target, name);
	if (type.kind == CXType_ConstantArray)
		return guessed(guesser, ways, name, "is as long as it is declared");
	if (size && (is_bytes || *size != '*'))
		return guessed(guesser,
			       pool_format(guesser->pool, "%s, %s=%s", ways,
					   is_bytes ? "size" : "count", size),
			       name,
			       pool_format(guesser->pool, "has %s %s", size,
					   is_bytes ? "bytes" : "elements"));
	if (is_text(target) && clang_isConstQualifiedType(target))
		return guessed(guesser, "in, string", name, "is a string");
	if (is_bytes)
		return give_up(guesser, name, "is a buffer, and no argument looks like its size");
	if (target.kind == CXType_Record &&
	    mentions(type_name(guesser->pool, target), "state ctx context"))
		return give_up(guesser, name,
			       "looks like the library's own state, which should be [kept]");
	return guessed(guesser, ways, name, "is one element, not an array");
}

static const char *mark_parameter(struct guesser *guesser, int index)
{
	CXType type = type_at(guesser, index), target = target_of(type, true);
	const char *name = name_of(guesser, index);

	if (target.kind == CXType_Invalid && clang_getCanonicalType(type).kind == CXType_Int &&
	    word_is_among(name, " fd fildes "))
		return guessed(guesser, "fd", name, "is a descriptor");
	if (target.kind == CXType_Invalid)
		return mark_plain(guesser, type, name);
	if (type_is_function(target))
		return give_up(guesser, name, "is a callback, whose arguments need describing");
	if (is_object(guesser, target) && !index &&
	    mentions(guesser->name, "free close destroy delete release"))
		return guessed(guesser, "token, release", name,
			       "is an object of the library's, which this frees");
	if (is_object(guesser, target))
		return guessed(
			guesser, "token", name,
			"is an object of the library's, and is neither freed nor remembered");
	if (is_object(guesser, target_of(target, false)))
		return guessed(guesser, "out, token", name, "gets a new object of the library's");
	if (target.kind == CXType_Pointer)
		return give_up(guesser, name, "is a pointer to pointers");
	return mark_buffer(guesser, index, target, name);
}

static const char *mark_result(struct guesser *guesser)
{
	CXType type = clang_getCursorResultType(guesser->function), target = target_of(type, false);

	if (clang_getCanonicalType(type).kind == CXType_Void)
		return "";
	if (target.kind == CXType_Invalid)
		return mark_plain(guesser, type, "the result");
	if (is_text(target) && clang_isConstQualifiedType(target))
		return guessed(guesser, "string", "the result",
			       "is a string that stays the library's");
	if (is_object(guesser, target))
		return guessed(guesser, "token", "the result", "is an object of the library's");
	return give_up(guesser, "the result", "is a pointer of unknown size and owner");
}

/* Puts the name where C wants it: before any array's brackets. */
static const char *declare(struct pool *pool, CXType type, const char *name)
{
	const char *spelling = type_text(pool, clang_getTypeSpelling(type));
	size_t length = strcspn(spelling, "[");

	return pool_format(pool, "%.*s%s%s%s", (int)length, spelling,
			   spelling[length - 1] == '*' ? "" : " ", name, spelling + length);
}

struct guess guess_function(struct pool *pool, CXCursor function, const struct words *made)
{
	struct guesser guesser = {
		pool, function, type_text(pool, clang_getCursorSpelling(function)), made, {0}};
	const char *list = "", *result = mark_result(&guesser);
	int count = clang_Cursor_getNumArguments(function);

	if (clang_Cursor_isVariadic(function) ||
	    clang_getCanonicalType(clang_getCursorType(function)).kind != CXType_FunctionProto)
		give_up(&guesser, "it", "takes a variable number of arguments");
	for (int i = 0; i < count && !guesser.guess.problem; i++) {
		const char *mark = mark_parameter(&guesser, i);

		list = pool_format(pool, "%s%s%s%s", list, i ? ", " : "", mark,
				   declare(pool, type_at(&guesser, i), name_of(&guesser, i)));
	}
	guesser.guess.declaration =
		pool_format(pool, "%s%s(%s);", result,
			    declare(pool, clang_getCursorResultType(function), guesser.name),
			    count ? list : "void");
	return guesser.guess;
}

void guess_note_made(struct pool *pool, CXCursor function, struct words *made)
{
	CXType target = target_of(clang_getCursorResultType(function), false);

	for (int i = 0; i <= clang_Cursor_getNumArguments(function); i++) {
		if (target.kind == CXType_Record)
			words_add(pool, made, type_name(pool, target));
		target = target_of(target_of(clang_getCursorType(clang_Cursor_getArgument(
						     function, (unsigned)i)),
					     true),
				   false);
	}
}
