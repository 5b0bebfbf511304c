#include "repotool/interface/reader/draft.h"

#include <err.h>
#include <string.h>
#include <unistd.h>

#include "repotool/interface/reader/guess.h"
#include "repotool/signature/declared.h"

#define SYSTEM_HEADERS "/usr/include/"

static const char *include_line(struct pool *pool, const char *header)
{
	if (strncmp(header, SYSTEM_HEADERS, strlen(SYSTEM_HEADERS)) == 0)
		return pool_format(pool, "#include <%s>", header + strlen(SYSTEM_HEADERS));
	return pool_format(pool, access(header, F_OK) == 0 ? "#include \"%s\"" : "#include <%s>",
			   header);
}

static bool is_macro(struct pool *pool, struct cursors macros, const char *name)
{
	for (size_t i = 0; i < macros.count; i++)
		if (clang_Cursor_isMacroFunctionLike(macros.list[i]) &&
		    strcmp(type_text(pool, clang_getCursorSpelling(macros.list[i])), name) == 0)
			return true;
	return false;
}

/* The library's own, each once. */
static struct cursors list_functions(struct pool *pool, CXCursor top, json_t *exported)
{
	struct cursors all = type_children(pool, top, CXCursor_FunctionDecl), own = {0};

	for (size_t i = 0; i < all.count; i++)
		if (json_object_del(exported,
				    type_text(pool, clang_Cursor_getMangling(all.list[i]))) == 0)
			POOL_PUSH(pool, own.list, own.count, all.list[i]);
	return own;
}

static void print_functions(struct pool *pool, struct cursors functions, struct cursors macros)
{
	struct words made = {0};

	for (size_t i = 0; i < functions.count; i++)
		guess_note_made(pool, functions.list[i], &made);
	for (size_t i = 0; i < functions.count; i++) {
		const char *name = type_text(pool, clang_getCursorSpelling(functions.list[i]));
		struct guess guess = guess_function(pool, functions.list[i], &made);

		if (is_macro(pool, macros, name))
			guess.problem =
				"it is a macro too, which may look inside the library's objects";
		putchar('\n');
		if (guess.problem) {
			printf("  // left out: %s: %s\n", name, guess.problem);
			continue;
		}
		for (size_t n = 0; n < guess.notes.count; n++)
			printf("  // guess: %s\n", guess.notes.list[n]);
		printf("  %s\n", guess.declaration);
	}
}

static int print(struct pool *pool, CXTranslationUnit unit, const char *module, json_t *exported,
		 const char *includes)
{
	CXCursor top = clang_getTranslationUnitCursor(unit);
	struct cursors functions = list_functions(pool, top, exported);

	if (!functions.count) {
		warnx("the headers declare none of the library's functions; give its own");
		return -1;
	}
	printf("// A draft. Check each guess against the library's manual: a wrong one lets a program\n"
	       "// crash the library, or read it.\n"
	       "secmodule interface %s\n{\n%s",
	       module, includes);
	print_functions(pool, functions, type_children(pool, top, CXCursor_MacroDefinition));
	puts("}");
	return 0;
}

int draft_print(struct pool *pool, const char *module, const char *exported, char **words,
		size_t header_count)
{
	json_auto_t *functions = json_loads(exported, 0, NULL);
	struct CXUnsavedFile file = {.Filename = "draft.c", .Contents = ""};
	CXIndex index = clang_createIndex(0, 0);
	struct words flags = {0};
	CXTranslationUnit unit;
	int result = -1;

	for (size_t i = 0; i < header_count; i++)
		file.Contents =
			pool_format(pool, "%s  %s\n", file.Contents, include_line(pool, words[i]));
	file.Length = strlen(file.Contents);
	WORDS_ADD(pool, &flags, "-D_GNU_SOURCE", "-fno-builtin", "-include", "stddef.h");
	words_add_all(pool, &flags, (const char *const *)words + header_count);
	unit = clang_parseTranslationUnit(index, file.Filename, flags.list, (int)flags.count, &file,
					  1,
					  CXTranslationUnit_SkipFunctionBodies |
						  CXTranslationUnit_DetailedPreprocessingRecord);
	if (!unit || declared_show_errors(unit))
		warnx("cannot read the headers; give the -I and -D that they need with --cflags");
	else
		result = print(pool, unit, module, functions, file.Contents);
	clang_disposeTranslationUnit(unit);
	clang_disposeIndex(index);
	return result;
}
