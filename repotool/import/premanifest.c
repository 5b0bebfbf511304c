#include "repotool/import/premanifest.h"

#include <stdlib.h>
#include <string.h>

#include "common/bounds.h"
#include "common/text.h"
#include "repotool/import/names.h"

#define SPACE " \t\f\v"
#define SEPARATORS SPACE ",;\""
#define ADDRESS_DIGITS 8 /* at least */

struct listed {
	const char *name;
	size_t line;
	bool unconfirmed;
};

struct premanifest {
	struct pool *pool;
	const char *path;
	struct listed *names; /* sorted, once it is read */
	size_t count, line;
};

static const char *next_word(const char *at)
{
	at += strcspn(at, SPACE);
	return at + strspn(at, SPACE);
}

static bool is_letter(const char *word)
{
	return strcspn(word, SPACE) == 1;
}

/* nm -A puts the file's name and a colon before the address. */
static bool is_address(const char *word)
{
	size_t length = strcspn(word, SPACE);
	const char *colon = memrchr(word, ':', length);
	const char *digits = colon ? colon + 1 : word;

	length -= (size_t)(digits - word);
	return length >= ADDRESS_DIGITS && strspn(digits, "0123456789abcdefABCDEF") == length;
}

static void add(struct premanifest *premanifest, const char *name, size_t length, bool must_exist)
{
	/* A symbol's version is no part of a function's name. */
	size_t bare = strcspn(name, "@");

	POOL_PUSH(premanifest->pool, premanifest->names, premanifest->count,
		  (struct listed){pool_copy(premanifest->pool, name, bare < length ? bare : length),
				  premanifest->line, must_exist});
}

/* A tool's spelling of a C++ name need not be ours, so only plain functions must exist. */
static void add_from_tool(struct premanifest *premanifest, const char *name, size_t length,
			  bool is_function)
{
	if (length)
		add(premanifest, name, length, is_function && !memchr(name, '(', length));
}

static void add_from_nm(struct premanifest *premanifest, char type, const char *name, size_t length)
{
	if (type == 'T' || type == 'W' || type == 'i')
		add_from_tool(premanifest, name, length, type == 'T');
}

/* objdump: ADDRESS FLAGS SECTION SIZE [.hidden] NAME. nm: ADDRESS [SIZE] TYPE NAME. */
static void parse_symbol_line(struct premanifest *premanifest, const char *line)
{
	const char *second = next_word(line), *word = second, *name;
	bool is_function = false;

	while (*word && !is_address(word)) {
		is_function |= word[0] == 'F' && is_letter(word);
		word = next_word(word);
	}
	if (*word && word != second) {
		name = next_word(word);
		if (name[0] == '.' && *next_word(name))
			name = next_word(name);
		if (second[0] != 'l' && !strstr(line, "*UND*"))
			add_from_tool(premanifest, name, strlen(name), is_function);
		return;
	}
	word = *word ? next_word(word) : second;
	name = next_word(word);
	if (is_letter(word) && *name && (strchr(name, '(') || !strstr(name, " .")))
		add_from_nm(premanifest, *word, name, strlen(name));
	else /* It is neither, and will be reported as no function. */
		add(premanifest, line, strlen(line), true);
}

static bool is_heading(const char *line, size_t length)
{
	return line[length - 1] == ':' || strstr(line, " file format ") ||
	       strstr(line, "no symbols");
}

static void parse_line(struct premanifest *premanifest, char *line)
{
	size_t length;
	const char *second;

	line += strspn(line, SPACE);
	length = strstr(line, "//") == line ? 0 : strcspn(line, "#");
	while (length && strchr(SPACE, line[length - 1]))
		length--;
	line[length] = '\0';
	if (!length || is_heading(line, length))
		return;
	second = next_word(line);
	if (*second && is_address(line)) {
		parse_symbol_line(premanifest, line);
	} else if (is_letter(line) && *second) { /* nm, for an undefined symbol */
		add_from_nm(premanifest, line[0], second, strlen(second));
	} else if (is_letter(second) && !strchr(line, '(')) { /* nm -P */
		add_from_nm(premanifest, second[0], line, strcspn(line, SPACE));
	} else if (strchr(line, '(') || strstr(line, "::")) {
		add(premanifest, line, length, true);
	} else {
		for (line += strspn(line, SEPARATORS); *line; line += strspn(line, SEPARATORS)) {
			length = strcspn(line, SEPARATORS);
			add(premanifest, line, length, true);
			line += length;
		}
	}
}

static int by_name(const void *left, const void *right)
{
	return strcmp(((const struct listed *)left)->name, ((const struct listed *)right)->name);
}

static void remove_repeats(struct premanifest *premanifest)
{
	struct listed *names = premanifest->names;
	size_t last = 0;

	qsort(names, premanifest->count, sizeof(*names), by_name);
	for (size_t i = 1; i < premanifest->count; i++)
		if (by_name(&names[last], &names[i]) != 0)
			names[++last] = names[i];
	premanifest->count = last + 1;
}

struct premanifest *premanifest_parse(struct pool *pool, const char *path, char *text,
				      struct error *error)
{
	struct premanifest *premanifest = pool_alloc(pool, 1, sizeof(*premanifest));

	premanifest->pool = pool;
	premanifest->path = path;
	while (text) {
		premanifest->line++;
		parse_line(premanifest, strsep(&text, "\n"));
	}
	if (!premanifest->count) {
		error_set(error, ERROR_INVALID,
			  "the premanifest %s lists no global function; give one name a line, or "
			  "the output of \"objdump -t\" or \"nm\"",
			  path);
		return NULL;
	}
	remove_repeats(premanifest);
	return premanifest;
}

struct premanifest *premanifest_read(struct pool *pool, const char *path, struct error *error)
{
	struct premanifest *premanifest;
	struct text text;

	if (text_read(path, LIMIT_PREMANIFEST_SIZE, &text, error) < 0)
		return NULL;
	premanifest = premanifest_parse(pool, path, text.bytes, error);
	text_free(&text);
	return premanifest;
}

bool premanifest_lists(struct premanifest *premanifest, const char *name)
{
	struct listed *found = bsearch(&(struct listed){.name = name}, premanifest->names,
				       premanifest->count, sizeof(*found), by_name);

	if (found)
		found->unconfirmed = false;
	return found != NULL;
}

int premanifest_check(const struct premanifest *premanifest, struct error *error)
{
	const struct listed *first = NULL;

	for (size_t i = 0; i < premanifest->count; i++) {
		const struct listed *listed = &premanifest->names[i];

		if (listed->unconfirmed && (!first || listed->line < first->line))
			first = listed;
	}
	if (!first)
		return 0;
	return error_set(error, ERROR_INVALID,
			 "%s:%zu: the library has no function \"%.200s\"; correct the name or "
			 "remove the line",
			 premanifest->path, first->line,
			 names_printable(premanifest->pool, first->name));
}
