#include "repotool/policy/bind.h"

#include <string.h>

#include "repotool/policy/condition.h"
#include "repotool/policy/match.h"

/* NOLINTBEGIN(misc-no-recursion): LIMIT_CONDITION_TERMS bounds it */

#define NODE_WORK 16
#define WIDE (RULING_S64 | RULING_U64)

struct binding {
	struct binder *binder;
	const struct rule *rule;
	const struct callee *callee;
};

/* What a condition gives away about an argument whose type is not known. */
struct clues {
	bool is_signed, is_wide;
};

void binder_start(struct binder *binder, struct source *source, size_t *budget)
{
	*binder = (struct binder){.source = source, .budget = budget};
	intern_add(source->pool, &binder->nodes, &(struct ruling_node){0},
		   sizeof(struct ruling_node));
}

static bool is_argument(const struct operand *operand, unsigned position)
{
	return operand->source == RULING_ARGUMENT && operand->position == position;
}

static void gather_clues(const struct term *term, unsigned position, struct clues *clues)
{
	if (!term)
		return;
	gather_clues(term->first, position, clues);
	gather_clues(term->second, position, clues);

	bool on_left = is_argument(&term->left, position);
	const struct operand *other = on_left ? &term->right : &term->left;
	unsigned below = on_left ? RULING_LESS : RULING_GREATER;

	if (term->operation == RULING_MATCH && on_left)
		clues->is_wide = true;
	if (term->operation != RULING_COMPARE || other->source != RULING_CONSTANT ||
	    (!on_left && !is_argument(&term->right, position)))
		return;
	/* "< 0" and ">= 0" say nothing about an unsigned number. */
	if (operand_is_negative(other) ||
	    (!other->bits && (term->number == below || term->number == (7 & ~below))))
		clues->is_signed = true;
	if (operand_is_negative(other) ? (int64_t)other->bits < INT32_MIN
				       : other->bits > UINT32_MAX)
		clues->is_wide = true;
}

static uint16_t guess_readings(const struct binding *binding, const struct operand *operand)
{
	struct clues clues = {0};

	gather_clues(binding->rule->condition, operand->position, &clues);
	if (clues.is_wide)
		return clues.is_signed ? RULING_S64 : WIDE;
	if (!clues.is_signed)
		return RULING_S32 | RULING_U32 | WIDE;
	binding->binder->guessed = operand;
	return RULING_S32 | RULING_SIGNED;
}

static const struct parameter *find_parameter(const struct callee *callee,
					      const struct operand *operand)
{
	for (size_t i = 0; i < callee->parameter_count; i++)
		if (operand->name ? strcmp(operand->name, callee->parameters[i].name) == 0
				  : operand->position == i + 1)
			return &callee->parameters[i];
	return NULL;
}

/* Arguments that no declaration describes are taken for integers, after the declared ones. */
static uint32_t undeclared_place(const struct callee *callee, unsigned position)
{
	uint32_t place = 0;

	for (size_t i = 0; callee->parameters && i < callee->parameter_count; i++)
		if (callee->parameters[i].reading && callee->parameters[i].place >= place)
			place = callee->parameters[i].place + 1;
	return place + position - 1 - (uint32_t)callee->parameter_count;
}

static bool bind_operand(const struct binding *binding, const struct operand *operand,
			 struct ruling_operand *bound)
{
	const struct callee *callee = binding->callee;

	*bound = (struct ruling_operand){.source = operand->source,
					 .readings =
						 operand->readings ? operand->readings : RULING_U64,
					 .bits = operand->bits};
	if (operand->source >= RULING_TIME && operand->source <= RULING_WEEKDAY)
		binding->binder->uses_clock = true;
	if (operand->source != RULING_ARGUMENT)
		return true;

	const struct parameter *parameter = find_parameter(callee, operand);

	binding->binder->lacking = operand;
	if (parameter ? !parameter->reading : operand->name || (callee->typed && !callee->variadic))
		return false;
	bound->place = callee_place(
		callee, parameter ? parameter->place : undeclared_place(callee, operand->position));
	if (!operand->readings)
		bound->readings = parameter ? parameter->reading : guess_readings(binding, operand);
	return !binding->rule->on_syscall || bound->place < RULING_REGISTERS;
}

/* As in C, an unsigned argument equals -1 when all of its bits are set. */
static void convert_for_equality(const struct ruling_operand *argument, const struct operand *other,
				 struct ruling_operand *bound_other)
{
	if (argument->source == RULING_ARGUMENT && operand_is_negative(other) &&
	    __builtin_popcount(argument->readings) == 1)
		if (argument->readings & (RULING_U8 | RULING_U16 | RULING_U32 | RULING_U64))
			bound_other->readings = argument->readings;
}

static int bind_pattern(struct binder *binder, const struct term *term, uint32_t *table)
{
	struct pool *pool = binder->source->pool;
	uintptr_t address = (uintptr_t)term->pattern;
	uint32_t known = binder->patterns.count;
	struct automaton automaton;

	*table = intern_add(pool, &binder->patterns, &address, sizeof(address));
	if (*table < known)
		return 0;
	if (automaton_build(pool, term->pattern, AUTOMATON_SEARCH, binder->budget, &automaton) < 0)
		return match_too_costly(binder->source, term->left.where);
	automaton.table.cells = (uint32_t)(binder->cells.size / sizeof(uint16_t));
	pool_append(pool, &binder->cells, automaton.cells,
		    sizeof(uint16_t) * automaton.table.states * automaton.table.classes);
	pool_append(pool, &binder->tables, &automaton.table, sizeof(automaton.table));
	return 0;
}

static enum bind_result bind_term(const struct binding *binding, const struct term *term,
				  uint32_t *index)
{
	struct ruling_node node = {
		.operation = term->operation, .weight = term->weight, .first = term->number};
	struct binder *binder = binding->binder;
	enum bind_result result = BIND_DONE;

	if (term->first)
		result = bind_term(binding, term->first, &node.first);
	if (term->second && result == BIND_DONE)
		result = bind_term(binding, term->second, &node.second);
	if (result != BIND_DONE)
		return result;
	if (term->operation == RULING_MATCH) {
		if (!bind_operand(binding, &term->left, &node.left))
			return BIND_LACKING;
		if (bind_pattern(binder, term, &node.first) < 0)
			return BIND_FAILED;
	} else if (term->operation == RULING_COMPARE) {
		if (!bind_operand(binding, &term->left, &node.left) ||
		    !bind_operand(binding, &term->right, &node.right))
			return BIND_LACKING;
		if (!(term->number & RULING_LESS) == !(term->number & RULING_GREATER)) {
			convert_for_equality(&node.left, &term->right, &node.right);
			convert_for_equality(&node.right, &term->left, &node.left);
		}
	}
	*index = intern_add(binder->source->pool, &binder->nodes, &node, sizeof(node));
	return BIND_DONE;
}

/* NOLINTEND(misc-no-recursion) */

enum bind_result bind_condition(struct binder *binder, const struct rule *rule,
				const struct callee *callee, uint32_t *node)
{
	size_t weight = rule->condition->weight, work = weight * (NODE_WORK + weight);

	if (*binder->budget < work)
		return match_too_costly(binder->source, rule->start);
	*binder->budget -= work;
	return bind_term(&(struct binding){binder, rule, callee}, rule->condition, node);
}
