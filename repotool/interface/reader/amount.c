#include "repotool/interface/reader/amount.h"

#include <string.h>

#include "repotool/signature/declared.h"

#define LIMIT (1LL << 30)

struct reading {
	struct unit *unit;
	const struct member *pointer;
	struct members siblings;
	bool is_later;
};

/* An amount on its way, with room for numbers that turn out too large. */
struct sum {
	struct plan_term terms[2];
	size_t term_count;
	long long factor, addend; /* without terms, the value is the addend */
};

static const char *trimmed(struct pool *pool, const char *from, const char *to)
{
	from += strspn(from, " ");
	while (to > from && to[-1] == ' ')
		to--;
	return pool_copy(pool, from, to > from ? (size_t)(to - from) : 0);
}

/* The next of these signs that stands between two operands, outside brackets; or the end. */
static const char *next_sign(const char *text, const char *signs)
{
	bool after_operand = false;
	int depth = 0;

	for (; *text && !(!depth && after_operand && strchr(signs, *text)); text++) {
		depth += (*text == '(') - (*text == ')');
		if (*text != ' ')
			after_operand = !strchr("+-*/(", *text);
	}
	return text;
}

static int complain(const struct reading *reading, const char *name, const char *problem)
{
	return source_error(reading->unit->source, reading->pointer->mark->where,
			    "the size of %s depends on %s, which %s", reading->pointer->name, name,
			    problem);
}

static int make_term(const struct reading *reading, const struct member *source, bool through,
		     struct plan_term *term)
{
	CXType target = type_target(source->type, source->is_parameter);
	struct value_type type = declared_type(through ? target : source->type);
	unsigned words = source->mark->words;

	if (through && target.kind == CXType_Invalid)
		return complain(reading, source->name, "is no pointer");
	if ((type.kind != VALUE_SIGNED && type.kind != VALUE_UNSIGNED) || type.size > 8)
		return complain(reading, source->name,
				"is no integer; for a pointer to one, write *NAME");
	if (through && (words & ~(MARK(IN) | MARK(OUT)) || !words))
		return complain(reading, source->name,
				"must be [in], [out] or both, and nothing else");
	if (words & MARK(PRIVATE) ||
	    (!reading->is_later &&
	     (source->is_result || (words & MARK(OUT) && !(words & MARK(IN))))))
		return complain(reading, source->name,
				"is not known before the call; use length= for that");
	*term = (struct plan_term){.source = through ? PLAN_POINTEE : PLAN_FIELD,
				   .size = (uint8_t)type.size,
				   .is_signed = type.kind == VALUE_SIGNED,
				   .offset = source->offset};
	return 0;
}

static int multiply(const struct reading *reading, struct sum *sum, struct sum by)
{
	if (!by.term_count || !sum->term_count) {
		struct sum constant = by.term_count ? *sum : by;

		*sum = by.term_count ? by : *sum;
		sum->factor *= constant.addend;
		sum->addend *= constant.addend;
	} else if (sum->term_count + by.term_count > 2 || sum->addend || by.addend) {
		return complain(reading, "a product", "is too involved");
	} else {
		sum->terms[sum->term_count++] = by.terms[0];
		sum->factor *= by.factor;
	}
	if (sum->factor < 0 || sum->factor > LIMIT || sum->addend < -LIMIT || sum->addend > LIMIT)
		return complain(reading, "a constant", "is negative, or more than 1 GiB");
	return 0;
}

static int read_factor(const struct reading *reading, const char *text, struct sum *sum)
{
	bool through = *text == '*';
	const char *name = text + through + strspn(text + through, " ");

	*sum = (struct sum){.term_count = 1, .factor = 1};
	for (size_t i = 0; i < reading->siblings.count; i++) {
		const struct member *sibling = &reading->siblings.list[i];

		if (strcmp(name, sibling->is_result ? "return" : sibling->name) == 0)
			return make_term(reading, sibling, through, sum->terms);
	}
	*sum = (struct sum){
		.addend = unit_constant(reading->unit, text, reading->pointer->mark->where)};
	return sum->addend < -LIMIT || sum->addend > LIMIT
		       ? complain(reading, text, "is more than 1 GiB")
		       : 0;
}

static int read_product(const struct reading *reading, const char *text, struct sum *product)
{
	*product = (struct sum){.addend = 1};
	for (const char *end = text; *end; text = end + 1) {
		struct sum factor;

		end = next_sign(text, "*");
		if (read_factor(reading, trimmed(reading->unit->source->pool, text, end), &factor) <
			    0 ||
		    multiply(reading, product, factor) < 0)
			return -1;
	}
	return 0;
}

static int read_sum(const struct reading *reading, const char *text, struct sum *sum)
{
	long long addend = 0, sign = 1;

	*sum = (struct sum){0};
	for (const char *end = text; *end; text = end + 1) {
		struct sum part;

		end = next_sign(text, "+-");
		if (read_product(reading, trimmed(reading->unit->source->pool, text, end), &part) <
		    0)
			return -1;
		if (part.term_count && (sum->term_count || sign < 0))
			return complain(reading, "a sum", "may add only constants to an argument");
		if (part.term_count)
			*sum = part;
		addend += sign * part.addend;
		sign = *end == '-' ? -1 : 1;
	}
	sum->addend = addend;
	return 0;
}

/* The product of the text, if there is any, and the sum. */
static int scale(const struct reading *reading, const char *text, struct sum sum,
		 struct plan_amount *amount)
{
	struct sum by = {.addend = 1};

	if ((text && read_sum(reading, text, &by) < 0) || multiply(reading, &sum, by) < 0)
		return -1;
	if (!sum.term_count && sum.addend < 0 && !reading->unit->stale)
		return complain(reading, "a constant", "is negative");
	*amount = (struct plan_amount){
		.terms = {sum.terms[0], sum.terms[1]},
		.factor = sum.term_count && sum.factor ? (uint32_t)sum.factor : 1,
		.addend = (int32_t)(sum.term_count ? sum.addend : sum.addend - 1)};
	return 0;
}

int amount_set(struct unit *unit, const struct member *pointer, struct members siblings,
	       size_t element_size, size_t elements, bool is_later, struct plan_value *value)
{
	struct reading reading = {unit, pointer, siblings, is_later};
	const char *const *values = pointer->mark->values;
	struct sum each = {.addend =
				   (long long)(element_size * (values[MARK_COUNT] ? 1 : elements))};

	if ((values[MARK_SIZE] && read_sum(&reading, values[MARK_SIZE], &each) < 0) ||
	    scale(&reading, values[MARK_COUNT], each, &value->room) < 0)
		return -1;
	if (value->room.terms[0].source == PLAN_POINTEE ||
	    value->room.terms[1].source == PLAN_POINTEE)
		value->flags |= PLAN_LATE;
	if (!values[MARK_LENGTH])
		return 0;
	reading.is_later = true;
	return scale(&reading, values[MARK_LENGTH],
		     values[MARK_COUNT] ? each : (struct sum){.addend = 1}, &value->filled);
}
