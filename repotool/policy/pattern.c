/* Parses a pattern. */
#include "repotool/policy/pattern.h"

#include <ctype.h>
#include <string.h>

#include "common/bounds.h"
#include "common/cleanup.h"

struct reading {
	struct pool *pool;
	const char *text, *at;
	struct pattern_problem *problem;
};

static void *refuse(struct reading *reading, const char *where, const char *message)
{
	*reading->problem = (struct pattern_problem){message, (size_t)(where - reading->text)};
	return NULL;
}

static struct pattern *make(struct pool *pool, enum pattern_kind kind)
{
	struct pattern *pattern = pool_alloc(pool, 1, sizeof(*pattern));

	pattern->kind = kind;
	return pattern;
}

static void append(struct pattern *parent, struct pattern *part)
{
	part->previous = parent->last;
	parent->last = part;
}

static void include(struct pattern *set, unsigned first, unsigned last)
{
	for (unsigned byte = first; byte <= last; byte++)
		set->bytes[byte / 8] |= 1U << byte % 8;
}

static void include_class(struct pattern *set, int (*test)(int))
{
	for (int byte = 1; byte < 128; byte++)
		if (test(byte))
			include(set, byte, byte);
}

static void invert(struct pattern *set)
{
	for (size_t i = 0; i < sizeof(set->bytes); i++)
		set->bytes[i] = ~set->bytes[i];
}

static struct pattern *letter(struct pool *pool, char byte)
{
	struct pattern *pattern = make(pool, PATTERN_LETTER);

	include(pattern, (uint8_t)byte, (uint8_t)byte);
	return pattern;
}

static bool read_class(struct reading *reading, struct pattern *set)
{
	static const struct {
		const char *name;
		int (*test)(int);
	} classes[] = {
		{"[:alnum:]", isalnum}, {"[:alpha:]", isalpha}, {"[:blank:]", isblank},
		{"[:cntrl:]", iscntrl}, {"[:digit:]", isdigit}, {"[:graph:]", isgraph},
		{"[:lower:]", islower}, {"[:print:]", isprint}, {"[:punct:]", ispunct},
		{"[:space:]", isspace}, {"[:upper:]", isupper}, {"[:xdigit:]", isxdigit},
	};

	for (size_t i = 0; i < COUNT_OF(classes); i++) {
		size_t length = strlen(classes[i].name);

		if (strncmp(reading->at, classes[i].name, length) == 0) {
			include_class(set, classes[i].test);
			reading->at += length;
			return true;
		}
	}
	return refuse(reading, reading->at,
		      "there is no such class; write one like [:alpha:] or [:digit:]");
}

/* One byte in brackets, which may be written [.x.] or [=x=]. Returns 0 after a problem. */
static unsigned read_member(struct reading *reading)
{
	const char *at = reading->at;

	if (at[0] != '[' || !at[1] || !strchr(".=:", at[1])) {
		reading->at++;
		return (uint8_t)at[0];
	}
	if (at[1] == ':' || !at[2] || at[3] != at[1] || at[4] != ']') {
		refuse(reading, at, "only a single character can stand here");
		return 0;
	}
	reading->at += 5;
	return (uint8_t)at[2];
}

static bool read_range(struct reading *reading, struct pattern *set)
{
	const char *start = reading->at;
	unsigned first = read_member(reading), last = first;

	if (first && reading->at[0] == '-' && reading->at[1] && reading->at[1] != ']') {
		reading->at++;
		last = read_member(reading);
	}
	if (!last)
		return false;
	if (last < first)
		return refuse(reading, start, "this range runs backwards; swap its ends");
	include(set, first, last);
	return true;
}

static struct pattern *read_brackets(struct reading *reading)
{
	const char *opening = reading->at - 1;
	struct pattern *set = make(reading->pool, PATTERN_SET);
	bool inverted = *reading->at == '^';

	reading->at += inverted;
	do {
		if (!*reading->at)
			return refuse(reading, opening,
				      "this [ is never closed; add ], or write \\[ for a bracket");
		if (!(strncmp(reading->at, "[:", 2) == 0 ? read_class : read_range)(reading, set))
			return NULL;
	} while (*reading->at != ']');
	reading->at++;
	if (inverted)
		invert(set);
	return set;
}

static struct pattern *read_escape(struct reading *reading)
{
	const char *start = reading->at - 1;
	char byte = *reading->at++;

	if (!byte)
		return refuse(reading, start, "a backslash ends the pattern; write \\\\ for one");
	if (strchr("wWsS", byte)) {
		struct pattern *set = make(reading->pool, PATTERN_SET);

		include_class(set, tolower(byte) == 'w' ? isalnum : isspace);
		if (tolower(byte) == 'w')
			include(set, '_', '_');
		if (isupper(byte))
			invert(set);
		return set;
	}
	if (isdigit((uint8_t)byte))
		return refuse(reading, start,
			      "extended regular expressions have no back-references; spell it out");
	if (isalpha((uint8_t)byte) || strchr("<>`'", byte))
		return refuse(
			reading, start,
			"POSIX patterns have no such escape; drop the backslash, or write [0-9], [[:space:]], ^ or $");
	return letter(reading->pool, byte);
}

static struct pattern *read_choice(struct reading *reading, unsigned depth);

/* NOLINTNEXTLINE(misc-no-recursion): LIMIT_POLICY_NESTING bounds it */
static struct pattern *read_atom(struct reading *reading, unsigned depth)
{
	const char *start = reading->at++;
	struct pattern *atom;

	switch (*start) {
	case '(':
		if (depth >= LIMIT_POLICY_NESTING)
			return refuse(reading, start,
				      "groups are nested too deeply; simplify them");
		atom = read_choice(reading, depth + 1);
		if (atom && *reading->at++ != ')')
			return refuse(
				reading, start,
				"this ( is never closed; add ), or write \\( for a parenthesis");
		return atom;
	case '[':
		return read_brackets(reading);
	case '\\':
		return read_escape(reading);
	case '^':
		return make(reading->pool, PATTERN_START);
	case '$':
		return make(reading->pool, PATTERN_END);
	case '.':
		atom = make(reading->pool, PATTERN_SET);
		invert(atom);
		return atom;
	default:
		return letter(reading->pool, *start);
	}
}

static uint32_t read_count(struct reading *reading, uint32_t otherwise)
{
	uint32_t count = 0;

	if (!isdigit((uint8_t)*reading->at))
		return otherwise;
	for (; isdigit((uint8_t)*reading->at); reading->at++)
		if (count <= LIMIT_PATTERN_REPEAT)
			count = 10 * count + (uint32_t)(*reading->at - '0');
	return count;
}

static struct pattern *read_repeat(struct reading *reading, struct pattern *part)
{
	const char *start = reading->at++;
	struct pattern *repeat = make(reading->pool, PATTERN_REPEAT);

	repeat->last = part;
	repeat->least = *start == '+';
	repeat->most = *start == '?' ? 1 : PATTERN_NO_MOST;
	if (*start != '{')
		return repeat;
	repeat->most = repeat->least = read_count(reading, 0);
	if (*reading->at == ',') {
		reading->at++;
		repeat->most = read_count(reading, PATTERN_NO_MOST);
	}
	if (reading->at == start + 1 || *reading->at != '}' || repeat->least > repeat->most)
		return refuse(reading, start,
			      "this is no count; write {2}, {2,} or {2,5}, or \\{ for a brace");
	reading->at++;
	if ((repeat->most == PATTERN_NO_MOST ? repeat->least : repeat->most) > LIMIT_PATTERN_REPEAT)
		return refuse(reading, start,
			      pool_format(reading->pool, "a count can be at most %d; use + or *",
					  LIMIT_PATTERN_REPEAT));
	return repeat;
}

static bool at_repeat(const struct reading *reading)
{
	return *reading->at && strchr("*+?{", *reading->at);
}

/* NOLINTNEXTLINE(misc-no-recursion) */
static struct pattern *read_piece(struct reading *reading, unsigned depth)
{
	static const char nothing[] =
		"there is nothing here to repeat; in a regular expression, any text is .* and not *";

	if (at_repeat(reading))
		return refuse(reading, reading->at, nothing);

	struct pattern *piece = read_atom(reading, depth);

	for (unsigned repeats = 0; piece && at_repeat(reading); repeats++) {
		if (piece->kind == PATTERN_START || piece->kind == PATTERN_END)
			return refuse(reading, reading->at, nothing);
		if (repeats >= LIMIT_POLICY_NESTING)
			return refuse(reading, reading->at, "too many repeats in a row; keep one");
		piece = read_repeat(reading, piece);
	}
	return piece;
}

/* NOLINTNEXTLINE(misc-no-recursion) */
static struct pattern *read_choice(struct reading *reading, unsigned depth)
{
	struct pattern *choice = make(reading->pool, PATTERN_CHOICE);

	for (;; reading->at++) {
		struct pattern *sequence = make(reading->pool, PATTERN_SEQUENCE);

		append(choice, sequence);
		while (*reading->at && *reading->at != '|' && *reading->at != ')') {
			struct pattern *piece = read_piece(reading, depth);

			if (!piece)
				return NULL;
			append(sequence, piece);
		}
		if (*reading->at != '|')
			return choice;
	}
}

const struct pattern *pattern_parse(struct pool *pool, const char *text,
				    struct pattern_problem *problem)
{
	struct reading reading = {pool, text, text, problem};

	if (strlen(text) > LIMIT_PATTERN_SIZE)
		return refuse(&reading, text,
			      pool_format(pool,
					  "a pattern can have at most %zu bytes; split the rule",
					  LIMIT_PATTERN_SIZE));

	const struct pattern *pattern = read_choice(&reading, 0);

	if (pattern && *reading.at)
		return refuse(&reading, reading.at,
			      "this ) closes nothing; add (, or write \\) for a parenthesis");
	return pattern;
}

const struct pattern *pattern_exactly(struct pool *pool, const char *text)
{
	struct pattern *sequence = make(pool, PATTERN_SEQUENCE);

	append(sequence, make(pool, PATTERN_START));
	for (; *text; text++)
		append(sequence, letter(pool, *text));
	append(sequence, make(pool, PATTERN_END));
	return sequence;
}
