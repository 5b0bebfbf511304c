/*
 * Takes arguments and results off the line. In the handle, this is what reads an attacker's bytes.
 */
#include "kernel/isolated/cargo-inside.h"

static void receive_value(struct cargo *cargo, const struct plan_value *value, uint8_t *record,
			  unsigned direction);

static uint64_t receive_word(struct cargo *cargo, const struct plan_value *value)
{
	const uint8_t *from = cargo_next(cargo, value, sizeof(uint64_t));
	uint64_t word = from ? word_at(from) : 0;

	/* The compiler must not fetch it a second time. */
	__asm__ volatile("" : "+r"(word));
	return word;
}

static void receive_data(struct cargo *cargo, const struct plan_value *data, uint8_t *to,
			 size_t size)
{
	const uint8_t *from = cargo_next(cargo, data, size);

	if (from)
		cargo_copy(cargo, data, to, from, size);
}

/* NOLINTBEGIN(misc-no-recursion): a plan nests only so deep */
static void receive_elements(struct cargo *cargo, const struct plan_value *pointer, uint8_t *base,
			     size_t size, unsigned direction)
{
	const struct plan_value *element = target_of(cargo, pointer);

	if (element->kind == PLAN_DATA) {
		receive_data(cargo, element, base, size);
		return;
	}
	for (size_t at = 0; at < size && !cargo->problem; at += element->size)
		receive_value(cargo, element, base + at, direction);
}

/* A null pointer's size is checked too, or it could reach any address. */
static void receive_loan(struct cargo *cargo, const struct plan_value *value, uint8_t *record)
{
	uint64_t room = is_measured(value) ? 0 : cargo_room(cargo, value, record);
	uint64_t word = receive_word(cargo, value);
	uint8_t *base;

	if (is_measured(value))
		room = word;
	/* A zero always follows the copy, so any string ends. */
	base = word ? cargo_allocate(cargo, value, room) : NULL;
	put_word_at(record + value->offset, (uint64_t)base);
	if (!base)
		return;
	cargo_lend(cargo, (struct cargo_loan){value, record, base, room});
	if (value->flags & PLAN_IN)
		receive_elements(cargo, value, base, room, PLAN_IN);
}

static void receive_kept(struct cargo *cargo, const struct plan_value *value, uint8_t *record)
{
	uint64_t address = receive_word(cargo, value);
	uint64_t token = address ? receive_word(cargo, value) : 0;
	uint8_t *base =
		address && !cargo->problem ? cargo->side->keep(cargo, value, address, token) : NULL;

	put_word_at(record + value->offset, (uint64_t)base);
	if (!base)
		return;
	cargo_lend(cargo, (struct cargo_loan){value, record, base, 0});
	receive_value(cargo, target_of(cargo, value), base, PLAN_IN);
}

/* Only the program gets these. */
static void receive_returned(struct cargo *cargo, const struct plan_value *value, uint8_t *record)
{
	uint64_t size = receive_word(cargo, value);
	uint8_t *base = NULL;

	if (size--) {
		base = cargo->side->place(value, receive_word(cargo, value), size);
		receive_elements(cargo, value, base, size, PLAN_OUT);
	}
	put_word_at(record + value->offset, (uint64_t)base);
}

static void receive_value(struct cargo *cargo, const struct plan_value *value, uint8_t *record,
			  unsigned direction)
{
	uint8_t *at = record + value->offset;
	uint64_t word;

	switch (value->kind) {
	case PLAN_DATA:
		receive_data(cargo, value, at, value->size);
		break;
	case PLAN_RECORD:
		for (unsigned round = 0; round < CARGO_ROUNDS; round++)
			for (uint32_t i = 0; i < value->count && !cargo->problem; i++)
				if (is_due(target_of(cargo, value) + i, direction, round))
					receive_value(cargo, target_of(cargo, value) + i, at,
						      direction);
		break;
	case PLAN_LOAN:
		if (direction == PLAN_IN)
			receive_loan(cargo, value, record);
		break;
	case PLAN_KEPT:
		if (direction == PLAN_IN)
			receive_kept(cargo, value, record);
		break;
	case PLAN_RETURNED:
		if (direction == PLAN_OUT)
			receive_returned(cargo, value, record);
		break;
	default:
		word = cargo->side->receive(cargo, value, receive_word(cargo, value));
		memcpy(at, &word, value->size);
	}
}
/* NOLINTEND(misc-no-recursion) */

uint8_t *cargo_receive_arguments(struct cargo *cargo, const struct plan_value *function)
{
	uint8_t *block = cargo_allocate(cargo, function, function->size);

	cargo_rewind(cargo);
	if (block)
		receive_value(cargo, function, block, PLAN_IN);
	return cargo->problem ? NULL : block;
}

static void collect_loan(struct cargo *cargo, const struct cargo_loan *loan)
{
	const struct plan_value *value = loan->value;
	uint64_t size;

	if (value->kind == PLAN_KEPT) {
		receive_value(cargo, target_of(cargo, value), loan->base, PLAN_OUT);
		put_word_at(loan->base + value->count, receive_word(cargo, value));
		return;
	}
	size = receive_word(cargo, value);
	if (size > loan->room || size % target_of(cargo, value)->size) {
		cargo_fail(cargo, CARGO_BAD_SIZE, value, "has more in it than there is room for");
		return;
	}
	if (value->flags & PLAN_OUT)
		receive_elements(cargo, value, loan->base, size, PLAN_OUT);
	/* The library must not read on past a string that the program left open. */
	if (value->flags & PLAN_STRING && size && cargo->side->keep)
		loan->base[size - 1] = '\0';
	if (value->flags & PLAN_CURSOR && size)
		put_word_at(loan->record + value->offset, (uint64_t)loan->base + size);
}

void cargo_receive_results(struct cargo *cargo, const struct plan_value *function, uint8_t *block)
{
	cargo_rewind(cargo);
	receive_value(cargo, plan_result(cargo->plan, function), block, PLAN_OUT);
	for (size_t i = 0; i < cargo->loan_count && !cargo->problem; i++)
		collect_loan(cargo, &cargo->loans[i]);
}
