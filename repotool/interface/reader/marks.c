#include "repotool/interface/reader/marks.h"

#include <string.h>

#include "registry/name.h"
#include "repotool/policy/scanner.h"

#define NEEDS_VALUE (MARK(SIZE) | MARK(COUNT) | MARK(LENGTH))
#define TAKES_VALUE (NEEDS_VALUE | MARK(TOKEN) | MARK(KEPT))

static const char *const names[MARK_WORDS] = {
	"in",	"out",	  "string",  "size",   "count",	  "length", "cursor", "owned",	  "token",
	"kept", "create", "release", "anchor", "private", "opaque", "fd",     "callback",
};

const char *mark_name(enum mark_word word)
{
	return names[word];
}

static void copy_token(struct scanner *scanner, struct marked *marked)
{
	memcpy(marked->code + (scanner->start - scanner->source->text), scanner->start,
	       (size_t)(scanner->end - scanner->start));
	scan_from(scanner, scanner->end);
}

static int read_value(struct scanner *scanner, const char **value)
{
	struct pool *pool = scanner->source->pool;
	unsigned depth = 0;
	const char *blank;

	*value = "";
	while (depth || !(scan_is(scanner, ",") || scan_is(scanner, "]"))) {
		if (scanner->kind == TOKEN_END || scanner->kind == TOKEN_BAD ||
		    scan_is(scanner, ";") || (!depth && scan_is(scanner, ")")))
			return scan_expected(scanner, "\"]\"");
		depth += scan_is(scanner, "(") - scan_is(scanner, ")");
		blank = scanner->start > scanner->before && **value ? " " : "";
		*value = pool_format(pool, "%s%s%s", *value, blank, scan_take(scanner));
	}
	return **value ? 0 : scan_expected(scanner, "a value");
}

static int read_word(struct scanner *scanner, struct mark *mark)
{
	const char *where = scanner->start;
	unsigned word = 0;

	if (scan_is(scanner, "user_check"))
		return source_error(scanner->source, where,
				    "no pointer crosses unchecked; say what this one is, with in, "
				    "out, token or opaque");
	/* EDL's hints about typedefs, which are seen through here. */
	if (scan_accept(scanner, "isptr") || scan_accept(scanner, "isary") ||
	    scan_accept(scanner, "readonly"))
		return 0;
	while (word < MARK_WORDS && !scan_accept(scanner, names[word]))
		word++;
	if (word == MARK_WORDS)
		return scan_expected(scanner,
				     "an attribute, such as in, out, size, string or token");
	if (mark->words >> word & 1)
		return source_error(scanner->source, where, "\"%s\" is given twice", names[word]);
	mark->words |= 1U << word;
	if (TAKES_VALUE >> word & 1 && scan_accept(scanner, "="))
		return read_value(scanner, &mark->values[word]);
	return NEEDS_VALUE >> word & 1 ? scan_expected(scanner, "\"=\"") : 0;
}

static int read_mark(struct scanner *scanner, struct marked *marked)
{
	struct mark mark = {.where = scanner->start};

	scan_accept(scanner, "[");
	do {
		if (read_word(scanner, &mark) < 0)
			return -1;
	} while (scan_accept(scanner, ","));
	if (!scan_accept(scanner, "]"))
		return scan_expected(scanner, "\",\" or \"]\"");
	mark.before = (size_t)(scanner->start - scanner->source->text);
	POOL_PUSH(scanner->source->pool, marked->marks, marked->mark_count, mark);
	return 0;
}

static void copy_directive(struct scanner *scanner, struct marked *marked)
{
	const char *start = scanner->start, *end = strchrnul(start, '\n');

	while (*end && end[-1] == '\\')
		end = strchrnul(end + 1, '\n');
	scan_accept(scanner, "#");
	marked->includes |= scan_is(scanner, "include");
	/* Token by token, which leaves out comments and odd spaces. */
	marked->code[start - scanner->source->text] = '#';
	while (scanner->start < end && scanner->kind != TOKEN_END) {
		if (scanner->kind == TOKEN_BAD)
			scanner->end = scanner->start + 1;
		copy_token(scanner, marked);
	}
}

static int read_body(struct scanner *scanner, struct marked *marked)
{
	bool at_declaration = true;
	unsigned depth = 0;

	while (depth || !scan_is(scanner, "}")) {
		if (scanner->kind == TOKEN_END || scanner->kind == TOKEN_BAD)
			return scan_expected(scanner, "a declaration, or \"}\"");
		if (scan_is(scanner, "#")) {
			copy_directive(scanner, marked);
		} else if (at_declaration && scan_is(scanner, "[")) {
			if (read_mark(scanner, marked) < 0)
				return -1;
		} else {
			at_declaration =
				scanner->kind == TOKEN_SIGN && strchr("(,;{", *scanner->start);
			depth += scan_is(scanner, "{") - scan_is(scanner, "}");
			copy_token(scanner, marked);
		}
	}
	scan_accept(scanner, "}");
	scan_accept(scanner, ";");
	return scanner->kind == TOKEN_END ? 0 : scan_expected(scanner, "the end of the file");
}

int marks_read(struct source *source, struct marked *marked)
{
	struct scanner scanner = {.source = source};
	struct error problem;

	*marked = (struct marked){.code = pool_format(source->pool, "%s", source->text)};
	for (char *at = marked->code; *at; at++)
		*at = *at == '\n' ? '\n' : ' ';
	scan_from(&scanner, source->text);
	if (!scan_accept(&scanner, "secmodule") || !scan_accept(&scanner, "interface"))
		return scan_expected(&scanner, "the header, \"secmodule interface MODULE\"");
	marked->module_where = scanner.start;
	marked->module = scan_name(&scanner);
	if (!marked->module)
		return scan_expected(&scanner, "the module's name");
	if (name_check_module(marked->module, &problem) < 0)
		return source_error(source, marked->module_where, "%s", problem.text);
	if (!scan_accept(&scanner, "{"))
		return scan_expected(&scanner, "\"{\"");
	return read_body(&scanner, marked);
}
