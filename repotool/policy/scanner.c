#include "repotool/policy/scanner.h"

#include <ctype.h>
#include <string.h>
#include <strings.h>

#include "common/bounds.h"
#include "common/cleanup.h"
#include "common/format.h"

#define SHOWN_MAX 40

static bool begins(const char *text, const char *prefix)
{
	return strncmp(text, prefix, strlen(prefix)) == 0;
}

/* Web pages and word processors leave no-break and zero-width spaces. */
static size_t space_length(const char *at)
{
	if (isspace((uint8_t)*at))
		return 1;
	if (begins(at, "\u00a0"))
		return 2;
	return begins(at, "\u202f") || begins(at, "\u200b") || begins(at, "\u3000") ? 3 : 0;
}

static bool is_curly_quote(const char *at)
{
	static const char *const quotes[] = {"\u201c", "\u201d", "\u201e", "\u2018", "\u2019",
					     "\u00ab", "\u00bb",
					     /* Windows-1252's, taken for Latin-1. */
					     "\xc2\x91", "\xc2\x92", "\xc2\x93", "\xc2\x94"};

	for (size_t i = 0; i < COUNT_OF(quotes); i++)
		if (begins(at, quotes[i]))
			return true;
	return false;
}

/* Stops at a comment that is never closed. */
static const char *skip_blanks(const char *at)
{
	for (;;) {
		const char *closing = begins(at, "/*") ? strstr(at + 2, "*/") : NULL;

		if (closing)
			at = closing + 2;
		else if (begins(at, "//"))
			at = strchrnul(at, '\n');
		else if (space_length(at))
			at += space_length(at);
		else
			return at;
	}
}

static bool in_word(char byte)
{
	return isalnum((uint8_t)byte) || byte == '_';
}

/* The place after the closing quote, or NULL if the line has none. */
static const char *string_end(const char *at)
{
	for (at++; *at != '"'; at++) {
		at += *at == '\\';
		if (!*at || *at == '\n')
			return NULL;
	}
	return at + 1;
}

static size_t sign_length(const char *at)
{
	static const char *const pairs[] = {"==", "!=", "<=", ">=", "&&", "||", "!~", "=~", "::"};

	for (size_t i = 0; i < COUNT_OF(pairs); i++)
		if (begins(at, pairs[i]))
			return 2;
	return ispunct((uint8_t)*at) && !strchr("\"'", *at) && !begins(at, "/*");
}

void scan_from(struct scanner *scanner, const char *place)
{
	const char *at = skip_blanks(place), *end = at;

	if (!*at) {
		scanner->kind = TOKEN_END;
	} else if (in_word(*at)) {
		scanner->kind = isdigit((uint8_t)*at) ? TOKEN_NUMBER : TOKEN_WORD;
		while (in_word(*end) ||
		       (scanner->kind == TOKEN_NUMBER && (*end == ':' || *end == '.')))
			end++;
	} else if (*at == '"' && string_end(at)) {
		scanner->kind = TOKEN_STRING;
		end = string_end(at);
	} else {
		end += sign_length(at);
		scanner->kind = end > at ? TOKEN_SIGN : TOKEN_BAD;
	}
	scanner->before = place;
	scanner->start = at;
	scanner->end = end;
}

const char *scan_take(struct scanner *scanner)
{
	const char *text = pool_copy(scanner->source->pool, scanner->start,
				     (size_t)(scanner->end - scanner->start));

	scan_from(scanner, scanner->end);
	return text;
}

bool scan_is(const struct scanner *scanner, const char *text)
{
	size_t length = strlen(text);

	return (size_t)(scanner->end - scanner->start) == length &&
	       strncasecmp(scanner->start, text, length) == 0;
}

bool scan_accept(struct scanner *scanner, const char *text)
{
	if (!scan_is(scanner, text))
		return false;
	scan_from(scanner, scanner->end);
	return true;
}

static int explain_bad_token(const struct source *source, const char *at)
{
	for (const char *in = at; *in && *in != '\n' && (in == at || *at == '"'); in++)
		if (is_curly_quote(in))
			return source_error(source, in,
					    "this is a curly quote; type a straight one, \"");
	if (*at == '"')
		return source_error(source, at, "this string is never closed; add a \"");
	if (*at == '\'')
		return source_error(source, at, "strings stand in double quotes; type \" for '");
	if (*at == '/')
		return source_error(source, at, "this comment is never closed; add */");
	return source_error(
		source, at,
		"this character can stand only in a comment or a string; type it in ASCII");
}

int scan_expected(const struct scanner *scanner, const char *what)
{
	int length = (int)(scanner->end - scanner->start);

	if (scanner->kind == TOKEN_BAD)
		return explain_bad_token(scanner->source, scanner->start);
	if (scanner->kind == TOKEN_END)
		return source_error(scanner->source, scanner->before,
				    "expected %s, but the file ends here", what);
	return source_error(scanner->source, scanner->start, "expected %s, but found \"%.*s\"",
			    what, length < SHOWN_MAX ? length : SHOWN_MAX, scanner->start);
}

const char *scan_name(struct scanner *scanner)
{
	if (scanner->kind != TOKEN_WORD && scanner->kind != TOKEN_NUMBER)
		return NULL;
	while (in_word(*scanner->end) || (*scanner->end && strchr("+.-", *scanner->end)))
		scanner->end++;
	return scan_take(scanner);
}

/* A string is compared byte for byte, so a guess at its encoding won't do. */
static int check_encoding(const struct scanner *scanner)
{
	for (const char *at = scanner->start; scanner->source->guessed && at < scanner->end; at++)
		if (*at & 0x80)
			return source_error(
				scanner->source, at,
				"the file is not UTF-8, so this character's bytes are in doubt; save it as UTF-8");
	return 0;
}

/* Returns the byte, or 0 if it is no escape, and leaves at on the escape's last character. */
static char read_escape(const char **at)
{
	static const char written[] = "\\\"ntr", meant[] = "\\\"\n\t\r";
	const char *found = strchr(written, *++*at);
	char digits[3] = "", byte = 0;

	if (found)
		return meant[found - written];
	memccpy(digits, *at + 1, 0, 2);
	if (**at != 'x' || !hex_decode(&byte, 1, digits))
		return 0;
	*at += 2;
	return byte;
}

const char *scan_string(struct scanner *scanner)
{
	size_t size = (size_t)(scanner->end - scanner->start);
	char *text = pool_alloc(scanner->source->pool, size, 1), *out = text;

	if (check_encoding(scanner) < 0)
		return NULL;
	if (size > LIMIT_PATTERN_SIZE) {
		source_error(scanner->source, scanner->start,
			     "a string can have at most %zu bytes; match its start with ~",
			     LIMIT_PATTERN_SIZE);
		return NULL;
	}
	for (const char *at = scanner->start + 1; at < scanner->end - 1; at++) {
		const char *where = at;

		*out = *at == '\\' ? read_escape(&at) : *at;
		if (!*out++) {
			source_error(
				scanner->source, where,
				"there is no such escape; write \\\\ for a backslash, or compare with ~ for a pattern");
			return NULL;
		}
	}
	scan_from(scanner, scanner->end);
	return text;
}

/* A bare pattern reaches to the next blank that has no backslash before it. */
static int measure_bare_pattern(struct scanner *scanner)
{
	const char *at = scanner->start;

	if (scanner->kind == TOKEN_END || scan_is(scanner, ";") ||
	    (scanner->kind == TOKEN_BAD && (!(*at & 0x80) || is_curly_quote(at))))
		return scan_expected(scanner, "a pattern, such as ^name$");
	for (; *at && *at != ';' && !space_length(at) && !begins(at, "/*") && !begins(at, "//");
	     at++)
		at += at[0] == '\\' && at[1] && at[1] != '\n';
	scanner->end = at;
	return 0;
}

const struct pattern *scan_pattern(struct scanner *scanner, const char **text)
{
	struct pool *pool = scanner->source->pool;
	bool quoted = scanner->kind == TOKEN_STRING;
	struct pattern_problem problem;

	if ((!quoted && measure_bare_pattern(scanner) < 0) || check_encoding(scanner) < 0)
		return NULL;

	const char *first = scanner->start + quoted, *end = scanner->end - quoted;
	char *copy = pool_alloc(pool, (size_t)(end - first) + 1, 1), *out = copy;

	/* A backslash goes to the pattern as it is, unless it only guards a quote. */
	for (const char *at = first; at < end; at++) {
		if (*at == '\\' && at + 1 < end && *++at != '"')
			*out++ = '\\';
		*out++ = *at;
	}

	const struct pattern *pattern = pattern_parse(pool, copy, &problem);

	if (!pattern)
		source_error(scanner->source, first + problem.offset, "bad pattern: %s",
			     problem.message);
	*text = copy;
	scan_from(scanner, scanner->end);
	return pattern;
}
