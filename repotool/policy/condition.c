/* Recursive descent. Parentheses may hold a number or a condition, so values carry their sort. */
#include "repotool/policy/condition.h"

#include <grp.h>
#include <pwd.h>
#include <string.h>
#include <strings.h>

#include "common/bounds.h"
#include "common/cleanup.h"
#include "common/format.h"
#include "repotool/policy/constants.h"

#define ARGUMENTS_MAX 64

/* NOLINTBEGIN(misc-no-recursion): LIMIT_POLICY_NESTING bounds it */

enum sort {
	SORT_NUMBER,
	SORT_CLOCK,   /* the time of day, or one such as 09:30 */
	SORT_TEXT,    /* str() or program */
	SORT_LITERAL, /* in quotes */
	SORT_CONDITION,
};

struct value {
	enum sort sort;
	struct operand operand;
	const char *literal;
	const struct term *term;
};

struct parser {
	struct scanner *scanner;
	struct source *source;
	unsigned depth;
};

struct word {
	const char *text;
	unsigned meaning;
};

static const struct word variables[] = {
	{"calls", RULING_CALLS},     {"uid", RULING_UID},
	{"gid", RULING_GID},	     {"time", RULING_TIME},
	{"hour", RULING_HOUR},	     {"weekday", RULING_WEEKDAY},
	{"program", RULING_PROGRAM}, {0},
};

static const struct word license_fields[] = {
	{"holder", RULING_LICENSE_HOLDER},
	{"policy", RULING_LICENSE_POLICY},
	{"seats", RULING_LICENSE_SEATS},
	{"days", RULING_LICENSE_DAYS},
	{0},
};

static const struct word types[] = {
	{"int8", RULING_S8},
	{"uint8", RULING_U8},
	{"int16", RULING_S16},
	{"uint16", RULING_U16},
	{"int32", RULING_S32},
	{"uint32", RULING_U32},
	{"int64", RULING_S64},
	{"uint64", RULING_U64},
	{"int", RULING_S32},
	{"unsigned", RULING_U32},
	{"long", RULING_S64},
	{"size_t", RULING_U64},
	{0},
};

static const struct word comparisons[] = {
	{"==", RULING_EQUAL},
	{"!=", RULING_LESS | RULING_GREATER},
	{"<", RULING_LESS},
	{"<=", RULING_LESS | RULING_EQUAL},
	{">", RULING_GREATER},
	{">=", RULING_GREATER | RULING_EQUAL},
	{0},
};

/* These end a condition, so an argument of such a name needs arg(). */
static const struct word reserved[] = {
	{"permit", 1}, {"deny", 1}, {"ask", 1},	 {"call", 1},	{"log", 1},
	{"and", 1},    {"or", 1},   {"when", 1}, {"return", 1}, {0},
};

/* The word's meaning, or 0. */
static unsigned look_up(const struct word *words, const char *text, size_t length)
{
	for (; words->text; words++)
		if (strlen(words->text) == length && strncasecmp(words->text, text, length) == 0)
			break;
	return words->meaning;
}

static unsigned look_up_token(const struct word *words, const struct scanner *scanner)
{
	return look_up(words, scanner->start, (size_t)(scanner->end - scanner->start));
}

static struct operand constant(const char *where, uint64_t bits, bool negative)
{
	return (struct operand){.where = where,
				.source = RULING_CONSTANT,
				.readings = negative ? RULING_S64 : RULING_U64,
				.bits = bits};
}

static bool is_number(const struct value *value, enum ruling_source source)
{
	return value->sort == SORT_NUMBER && value->operand.source == source;
}

static int make_term(struct parser *parser, struct value *value, struct term term)
{
	term.weight =
		1 + (term.first ? term.first->weight : 0) + (term.second ? term.second->weight : 0);
	if (term.weight > LIMIT_CONDITION_TERMS)
		return source_error(parser->source, parser->scanner->before,
				    "a condition can have at most %d terms; split the rule",
				    LIMIT_CONDITION_TERMS);
	value->sort = SORT_CONDITION;
	value->term = pool_copy(parser->source->pool, &term, sizeof(term));
	return 0;
}

static int make_comparison(struct parser *parser, struct value *left, unsigned orders,
			   struct operand right)
{
	return make_term(parser, left,
			 (struct term){.operation = RULING_COMPARE,
				       .left = left->operand,
				       .right = right,
				       .number = orders});
}

/* As in C, a number holds unless it is 0. */
static int make_condition(struct parser *parser, struct value *value)
{
	if (value->sort == SORT_NUMBER)
		return make_comparison(parser, value, RULING_LESS | RULING_GREATER,
				       constant(value->operand.where, 0, false));
	if (value->sort != SORT_CONDITION)
		return source_error(parser->source, value->operand.where,
				    "this is not a condition yet; compare it with something");
	return 0;
}

static int negate(struct parser *parser, struct value *value)
{
	if (make_condition(parser, value) < 0)
		return -1;
	return make_term(parser, value,
			 (struct term){.operation = RULING_NOT, .first = value->term});
}

static bool read_time_of_day(const char *text, uint64_t *seconds)
{
	*seconds = 0;
	for (unsigned unit = 3600; unit && *text; unit /= 60) {
		char digits[3] = "";
		size_t length = strcspn(text, ":");
		uint64_t part;

		memcpy(digits, text, length < 2 ? length : 2);
		if (length > 2 || !parse_number(digits, 59, &part) || (length < 2 && unit < 3600))
			return false;
		*seconds += part * unit;
		text += length + (text[length] && text[length + 1]);
	}
	return !*text && *seconds <= 24 * 3600;
}

static int parse_numeral(struct parser *parser, struct value *value)
{
	const char *where = parser->scanner->start, *text = scan_take(parser->scanner);
	uint64_t number;
	char *end;

	if (strchr(text, ':')) {
		value->sort = SORT_CLOCK;
		if (!read_time_of_day(text, &number))
			return source_error(
				parser->source, where,
				"this is no time of day; write one from 00:00 to 24:00");
	} else {
		errno = 0;
		number = strtoull(text, &end, 0);
		if (errno || *end)
			return source_error(
				parser->source, where,
				"this is no integer of 64 bits; write one like 100, 0x1f or 0644");
	}
	value->operand = constant(where, number, false);
	return 0;
}

/* Names are looked up now, so that a handle needs no user database. */
static int parse_identity(struct parser *parser, bool is_group, struct value *value)
{
	struct scanner *scanner = parser->scanner;
	const char *where = scanner->start, *sort = is_group ? "group" : "user";
	const char *name = scanner->kind == TOKEN_STRING ? scan_string(scanner) : "";
	uint64_t id;

	if (name && scanner->start == where && !(name = scan_name(scanner)))
		return scan_expected(scanner, "a name in quotes, or a number");
	if (!name)
		return -1;

	const struct group *group = is_group ? getgrnam(name) : NULL;
	const struct passwd *user = is_group ? NULL : getpwnam(name);

	if (group)
		id = group->gr_gid;
	else if (user)
		id = user->pw_uid;
	else if (!parse_number(name, UINT32_MAX - 1, &id))
		return source_error(parser->source, where,
				    "this host has no %s \"%s\"; add it first, or give its number",
				    sort, name);
	if (is_group)
		return make_term(parser, value,
				 (struct term){.operation = RULING_GROUP, .number = (uint32_t)id});
	value->operand.source = RULING_UID;
	return make_comparison(parser, value, RULING_EQUAL, constant(where, id, false));
}

static int parse_disjunction(struct parser *parser, struct value *value);

/* What stands in the parentheses after a name. */
static int parse_application(struct parser *parser, const char *name, struct value *value)
{
	struct scanner *scanner = parser->scanner;
	const char *where = value->operand.where;
	unsigned type = look_up(types, name, strlen(name));

	if (strcasecmp(name, "group") == 0 || strcasecmp(name, "user") == 0)
		return parse_identity(parser, strcasecmp(name, "group") == 0, value);
	if (strcasecmp(name, "arg") == 0) {
		if (scanner->kind != TOKEN_WORD)
			return scan_expected(scanner, "an argument's name");
		value->operand.name = scan_take(scanner);
		return 0;
	}
	if (!type && strcasecmp(name, "str") != 0)
		return source_error(
			parser->source, where,
			"there is no %s(); write str(), group(), user(), or a type such as int()",
			name);
	if (parse_disjunction(parser, value) < 0)
		return -1;
	if (!is_number(value, RULING_ARGUMENT))
		return source_error(parser->source, where,
				    "%s() takes an argument of the call, as in %s(arg1)", name,
				    name);
	value->sort = type ? SORT_NUMBER : SORT_TEXT;
	value->operand.readings = type ? type : RULING_U64;
	return 0;
}

static int close_parenthesis(struct parser *parser)
{
	return scan_accept(parser->scanner, ")") ? 0 : scan_expected(parser->scanner, "\")\"");
}

static int parse_word(struct parser *parser, struct value *value)
{
	struct operand *operand = &value->operand;
	unsigned variable = look_up_token(variables, parser->scanner);
	const char *name = scan_take(parser->scanner);
	uint64_t position;
	int64_t number;

	operand->source = RULING_ARGUMENT;
	if (scan_accept(parser->scanner, "("))
		return parse_application(parser, name, value) < 0 ? -1 : close_parenthesis(parser);
	if (strcasecmp(name, "license") == 0 && scan_accept(parser->scanner, ".")) {
		variable = look_up_token(license_fields, parser->scanner);
		if (!variable)
			return scan_expected(parser->scanner, "holder, policy, seats or days");
		scan_take(parser->scanner);
	}
	if (variable) {
		operand->source = variable;
		if (variable == RULING_TIME || ruling_is_text(variable))
			value->sort = variable == RULING_TIME ? SORT_CLOCK : SORT_TEXT;
	} else if (strncasecmp(name, "arg", 3) == 0 &&
		   parse_number(name + 3, UINT64_MAX, &position)) {
		if (position < 1 || position > ARGUMENTS_MAX)
			return source_error(parser->source, operand->where,
					    "arguments are numbered from arg1 to arg%d",
					    ARGUMENTS_MAX);
		operand->position = (unsigned)position;
	} else if (constant_find(name, &number)) {
		*operand = constant(operand->where, (uint64_t)number, number < 0);
	} else {
		operand->name = name;
	}
	return 0;
}

static int parse_primary(struct parser *parser, struct value *value)
{
	struct scanner *scanner = parser->scanner;

	*value = (struct value){.operand = {.where = scanner->start, .bits = UINT64_MAX}};
	if (scanner->kind == TOKEN_NUMBER)
		return parse_numeral(parser, value);
	if (scanner->kind == TOKEN_WORD && !look_up_token(reserved, scanner))
		return parse_word(parser, value);
	if (scanner->kind == TOKEN_STRING) {
		value->sort = SORT_LITERAL;
		value->literal = scan_string(scanner);
		return value->literal ? 0 : -1;
	}
	if (scan_accept(scanner, "("))
		return parse_disjunction(parser, value) < 0 ? -1 : close_parenthesis(parser);
	return scan_expected(scanner, "a value, such as arg1, uid or a number");
}

static int parse_unary(struct parser *parser, struct value *value)
{
	const char *where = parser->scanner->start;
	bool minus = scan_accept(parser->scanner, "-");
	bool complement = !minus && scan_accept(parser->scanner, "~");

	if (parse_primary(parser, value) < 0)
		return -1;
	if (!minus && !complement)
		return 0;

	uint64_t bits = value->operand.bits;
	bool was_negative = operand_is_negative(&value->operand);

	if (!is_number(value, RULING_CONSTANT) || (minus && !was_negative && bits > 1ULL << 63))
		return source_error(parser->source, where,
				    "%c can stand only before a constant that fits in 64 bits",
				    *where);
	value->operand = constant(where, minus ? -bits : ~bits, minus && !was_negative);
	return 0;
}

/* Unlike C's, these bind more tightly than a comparison. */
static int parse_bits(struct parser *parser, struct value *value)
{
	if (parse_unary(parser, value) < 0)
		return -1;
	for (;;) {
		const char *where = parser->scanner->start;
		bool masks = scan_accept(parser->scanner, "&");
		struct value other;

		if (!masks && !scan_accept(parser->scanner, "|"))
			return 0;
		if (parse_unary(parser, &other) < 0)
			return -1;
		if (masks && is_number(value, RULING_CONSTANT)) {
			struct value first = *value;

			*value = other;
			other = first;
		}
		if (value->sort != SORT_NUMBER || !is_number(&other, RULING_CONSTANT) ||
		    (!masks && !is_number(value, RULING_CONSTANT)))
			return source_error(
				parser->source, where,
				"bits are tested against constants, as in arg2 & (1 | 4); join conditions with \"and\" and \"or\"");
		if (masks)
			value->operand.bits &= other.operand.bits;
		else
			value->operand.bits |= other.operand.bits;
	}
}

static int make_match(struct parser *parser, struct value *value, const struct pattern *pattern,
		      bool negated)
{
	struct term term = {.operation = RULING_MATCH, .left = value->operand, .pattern = pattern};

	if (!pattern || make_term(parser, value, term) < 0)
		return -1;
	return negated ? negate(parser, value) : 0;
}

static int parse_match(struct parser *parser, struct value *value)
{
	bool negated = *scan_take(parser->scanner) == '!';
	const char *text;

	if (value->sort != SORT_TEXT)
		return source_error(
			parser->source, value->operand.where,
			"only a string can match a pattern; write str(arg1) or program");
	if (parser->scanner->kind != TOKEN_STRING)
		return scan_expected(parser->scanner, "a pattern in quotes");
	return make_match(parser, value, scan_pattern(parser->scanner, &text), negated);
}

static int parse_comparison(struct parser *parser, struct value *value)
{
	struct scanner *scanner = parser->scanner;
	struct value other;

	if (parse_bits(parser, value) < 0)
		return -1;
	if (scan_is(scanner, "~") || scan_is(scanner, "=~") || scan_is(scanner, "!~"))
		return parse_match(parser, value);
	if (scan_is(scanner, "="))
		return source_error(parser->source, scanner->start, "write == to compare");

	const char *where = scanner->start;
	unsigned orders = look_up_token(comparisons, scanner);

	if (!orders)
		return 0;
	scan_take(scanner);
	if (parse_bits(parser, &other) < 0)
		return -1;
	if (value->sort == other.sort && value->sort <= SORT_CLOCK)
		return make_comparison(parser, value, orders, other.operand);
	if (value->sort == SORT_CLOCK || other.sort == SORT_CLOCK)
		return source_error(parser->source, where,
				    "compare time with a time of day, as in time >= 09:00");
	if (value->sort == SORT_LITERAL) {
		struct value literal = *value;

		*value = other;
		other = literal;
	}
	if (value->sort != SORT_TEXT || other.sort != SORT_LITERAL ||
	    !(orders & RULING_LESS) != !(orders & RULING_GREATER))
		return source_error(
			parser->source, where,
			"these can't be compared; compare two numbers, or write str(arg1) == \"text\"");
	return make_match(parser, value, pattern_exactly(parser->source->pool, other.literal),
			  orders != RULING_EQUAL);
}

static int parse_negation(struct parser *parser, struct value *value)
{
	int result;

	if (parser->depth > LIMIT_POLICY_NESTING) {
		source_error(parser->source, parser->scanner->start,
			     "a condition can be nested at most %d deep; split the rule",
			     LIMIT_POLICY_NESTING);
		return -1;
	}
	parser->depth++;
	if (scan_accept(parser->scanner, "not") || scan_accept(parser->scanner, "!"))
		result = parse_negation(parser, value) < 0 ? -1 : negate(parser, value);
	else
		result = parse_comparison(parser, value);
	parser->depth--;
	return result;
}

static int parse_series(struct parser *parser, struct value *value, enum ruling_operation operation,
			int (*parse_part)(struct parser *, struct value *))
{
	bool all = operation == RULING_AND;
	struct value other;

	if (parse_part(parser, value) < 0)
		return -1;
	while (scan_accept(parser->scanner, all ? "and" : "or") ||
	       scan_accept(parser->scanner, all ? "&&" : "||")) {
		if (make_condition(parser, value) < 0 || parse_part(parser, &other) < 0 ||
		    make_condition(parser, &other) < 0 ||
		    make_term(parser, value,
			      (struct term){.operation = operation,
					    .first = value->term,
					    .second = other.term}) < 0)
			return -1;
	}
	return 0;
}

static int parse_conjunction(struct parser *parser, struct value *value)
{
	return parse_series(parser, value, RULING_AND, parse_negation);
}

static int parse_disjunction(struct parser *parser, struct value *value)
{
	return parse_series(parser, value, RULING_OR, parse_conjunction);
}

/* NOLINTEND(misc-no-recursion) */

const struct term *condition_parse(struct scanner *scanner)
{
	struct parser parser = {.scanner = scanner, .source = scanner->source};
	struct value value = {0};

	if (parse_disjunction(&parser, &value) < 0 || make_condition(&parser, &value) < 0)
		return NULL;
	return value.term;
}

int condition_parse_constant(struct scanner *scanner, int64_t *number)
{
	struct parser parser = {.scanner = scanner, .source = scanner->source};
	struct value value = {0};

	if (scanner->kind == TOKEN_SIGN && !strchr("-~(", *scanner->start))
		return scan_expected(scanner, "a number");
	if (parse_bits(&parser, &value) < 0)
		return -1;
	if (!is_number(&value, RULING_CONSTANT))
		return source_error(
			scanner->source, value.operand.where,
			"this is no known constant; write a number, NULL, or a name such as EACCES");
	*number = (int64_t)value.operand.bits;
	return 0;
}
