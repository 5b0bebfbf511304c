/* Puts arguments and results on the line. */
#include "kernel/isolated/cargo-inside.h"

static void send_value(struct cargo *cargo, const struct plan_value *value, uint8_t *record,
		       unsigned direction);

static void send_word(struct cargo *cargo, const struct plan_value *value, uint64_t word)
{
	uint8_t *to = cargo_next(cargo, value, sizeof(word));

	if (to)
		put_word_at(to, word);
}

static void send_data(struct cargo *cargo, const struct plan_value *data, const uint8_t *from,
		      size_t size)
{
	uint8_t *to = cargo_next(cargo, data, size);

	if (to)
		cargo_copy(cargo, data, to, from, size);
}

/* NOLINTBEGIN(misc-no-recursion): a plan nests only so deep */
static void send_elements(struct cargo *cargo, const struct plan_value *pointer, uint8_t *base,
			  size_t size, unsigned direction)
{
	const struct plan_value *element = target_of(cargo, pointer);

	if (element->kind == PLAN_DATA) {
		send_data(cargo, element, base, size);
		return;
	}
	for (size_t at = 0; at < size && !cargo->problem; at += element->size)
		send_value(cargo, element, base + at, direction);
}

/* With its NUL, if that is within the limit. */
static size_t string_size(const uint8_t *text, size_t limit)
{
	size_t size = 0;

	while (size < limit && text[size++])
		;
	return size;
}

static void send_loan(struct cargo *cargo, const struct plan_value *value, uint8_t *record)
{
	uint8_t *base = (uint8_t *)word_at(record + value->offset);
	uint64_t room = 0;

	if (!is_measured(value))
		room = cargo_room(cargo, value, record);
	else if (base)
		room = string_size(base, LINE_WINDOW_SIZE);
	send_word(cargo, value, is_measured(value) ? room : base != NULL);
	if (!base)
		return;
	cargo_lend(cargo, (struct cargo_loan){value, record, base, room});
	if (value->flags & PLAN_IN)
		send_elements(cargo, value, base, room, PLAN_IN);
}

static void send_kept(struct cargo *cargo, const struct plan_value *value, uint8_t *record)
{
	uint8_t *base = (uint8_t *)word_at(record + value->offset);

	send_word(cargo, value, (uint64_t)base);
	if (!base)
		return;
	send_word(cargo, value, word_at(base + value->count));
	cargo_lend(cargo, (struct cargo_loan){value, record, base, 0});
	send_value(cargo, target_of(cargo, value), base, PLAN_IN);
}

static void send_returned(struct cargo *cargo, const struct plan_value *value, uint8_t *record)
{
	uint8_t *base = (uint8_t *)word_at(record + value->offset);
	uint64_t size = 0;

	if (base)
		size = is_measured(value) ? string_size(base, LINE_WINDOW_SIZE)
					  : cargo_room(cargo, value, record);
	send_word(cargo, value, base ? size + 1 : 0);
	if (!base)
		return;
	send_word(cargo, value, cargo->side->send(cargo, value, (uint64_t)base));
	send_elements(cargo, value, base, size, PLAN_OUT);
	if (value->flags & PLAN_OWNED)
		cargo->side->release(base);
}

static void send_value(struct cargo *cargo, const struct plan_value *value, uint8_t *record,
		       unsigned direction)
{
	uint8_t *at = record + value->offset;
	int32_t descriptor;

	switch (value->kind) {
	case PLAN_DATA:
		send_data(cargo, value, at, value->size);
		break;
	case PLAN_RECORD:
		for (unsigned round = 0; round < CARGO_ROUNDS; round++)
			for (uint32_t i = 0; i < value->count && !cargo->problem; i++)
				if (is_due(target_of(cargo, value) + i, direction, round))
					send_value(cargo, target_of(cargo, value) + i, at,
						   direction);
		break;
	case PLAN_LOAN:
		if (direction == PLAN_IN)
			send_loan(cargo, value, record);
		break;
	case PLAN_KEPT:
		if (direction == PLAN_IN)
			send_kept(cargo, value, record);
		break;
	case PLAN_RETURNED:
		if (direction == PLAN_OUT)
			send_returned(cargo, value, record);
		break;
	case PLAN_DESCRIPTOR:
		__builtin_memcpy(&descriptor, at, sizeof(descriptor));
		send_word(cargo, value, cargo->side->send(cargo, value, (uint32_t)descriptor));
		break;
	default:
		send_word(cargo, value, cargo->side->send(cargo, value, word_at(at)));
	}
}
/* NOLINTEND(misc-no-recursion) */

void cargo_send_arguments(struct cargo *cargo, const struct plan_value *function, uint8_t *block)
{
	cargo_rewind(cargo);
	send_value(cargo, function, block, PLAN_IN);
}

/* A length that makes no sense is how a library reports an error. */
static uint64_t filled_size(const struct cargo *cargo, const struct cargo_loan *loan)
{
	const struct plan_value *value = loan->value;
	uint64_t size = loan->room;

	if (value->flags & PLAN_CURSOR)
		size = word_at(loan->record + value->offset) - (uint64_t)loan->base;
	else if (value->filled.factor && !cargo_amount(&value->filled, loan->record, &size))
		return 0;
	else if (value->flags & PLAN_STRING)
		size = string_size(loan->base, lesser(size, loan->room));
	return size > loan->room ? 0 : size - size % target_of(cargo, value)->size;
}

static void return_loan(struct cargo *cargo, const struct cargo_loan *loan)
{
	const struct plan_value *value = loan->value;
	uint64_t size;

	if (value->kind == PLAN_KEPT) {
		send_value(cargo, target_of(cargo, value), loan->base, PLAN_OUT);
		send_word(cargo, value, cargo->side->send(cargo, value, (uint64_t)loan->base));
		return;
	}
	size = filled_size(cargo, loan);
	send_word(cargo, value, size);
	if (value->flags & PLAN_OUT)
		send_elements(cargo, value, loan->base, size, PLAN_OUT);
}

void cargo_send_results(struct cargo *cargo, const struct plan_value *function, uint8_t *block)
{
	cargo_rewind(cargo);
	send_value(cargo, plan_result(cargo->plan, function), block, PLAN_OUT);
	for (size_t i = 0; i < cargo->loan_count && !cargo->problem; i++)
		return_loan(cargo, &cargo->loans[i]);
}
