#include "kernel/isolated/cargo-inside.h"

/* Enough for any vector type. */
#define ALIGNMENT 64

#define BAD_SIZE "has a size that is negative, or over the limit of 1 GiB a call"

void cargo_open(struct cargo *cargo, const struct plan *plan, const struct cargo_side *side,
		const struct smod_end *end)
{
	cargo->plan = plan;
	cargo->side = side;
	cargo->near = (uint8_t *)line_message(end)->cargo;
	cargo->problem = CARGO_FINE;
	cargo->loan_count = 0;
}

void cargo_rewind(struct cargo *cargo)
{
	cargo->near_used = cargo->window_used = 0;
}

uint64_t cargo_fail(struct cargo *cargo, enum cargo_problem problem,
		    const struct plan_value *culprit, const char *complaint)
{
	if (!cargo->problem) {
		cargo->problem = problem;
		cargo->culprit = culprit;
		cargo->complaint = complaint;
	}
	return 0;
}

uint8_t *cargo_next(struct cargo *cargo, const struct plan_value *value, size_t size)
{
	size_t at = cargo->window_used;

	if (cargo->problem)
		return NULL;
	if (size <= sizeof(((struct line_message *)0)->cargo) - cargo->near_used) {
		cargo->near_used += size;
		return cargo->near + cargo->near_used - size;
	}
	if (size > ALIGNMENT)
		at += -at % ALIGNMENT;
	if (size > LINE_WINDOW_SIZE - at)
		return (uint8_t *)cargo_fail(cargo, CARGO_BAD_SIZE, value, BAD_SIZE);
	cargo->window_used = at + size;
	return cargo->side->window(cargo, at + size) + at;
}

uint8_t *cargo_allocate(struct cargo *cargo, const struct plan_value *value, size_t size)
{
	uint64_t *words = (uint64_t *)cargo->arena.start;
	size_t taken = size + ALIGNMENT - size % ALIGNMENT;

	if (size > LINE_WINDOW_SIZE || taken > span_size(cargo->arena))
		return (uint8_t *)cargo_fail(cargo, CARGO_BAD_SIZE, value, BAD_SIZE);
	cargo->arena.start += taken;
	if (taken > ALIGNMENT)
		return memset(words, 0, taken);
	/* A string instruction takes longer to start than a short call lasts. */
	for (size_t i = 0; i < ALIGNMENT / sizeof(*words); i++)
		((volatile uint64_t *)words)[i] = 0;
	return (uint8_t *)words;
}

void cargo_copy(const struct cargo *cargo, const struct plan_value *data, uint8_t *to,
		const uint8_t *from, size_t size)
{
	const uint8_t *mask = (const uint8_t *)plan_bytes(cargo->plan, data->first);

	if (data->count)
		for (size_t i = 0; i < size; i++)
			to[i] = from[i] & mask[i % data->count];
	else if (size == 8)
		__builtin_memcpy(to, from, 8);
	else if (size == 4)
		__builtin_memcpy(to, from, 4);
	else if (size)
		memcpy(to, from, size);
}

/* A negative one comes out too large. */
static uint64_t read_term(const struct plan_term *term, const uint8_t *record)
{
	const uint8_t *place = record + term->offset;
	uint64_t number = 0;

	if (term->source == PLAN_ONE)
		return 1;
	if (term->source == PLAN_POINTEE)
		place = (const uint8_t *)word_at(place);
	for (size_t i = 0; place && i < term->size; i++)
		number |= (uint64_t)place[i] << 8 * i;
	return place && term->is_signed && place[term->size - 1] & 0x80 ? UINT64_MAX : number;
}

bool cargo_amount(const struct plan_amount *amount, const uint8_t *record, uint64_t *bytes)
{
	uint64_t product = amount->factor;

	*bytes = 0;
	for (size_t i = 0; i < COUNT_OF(amount->terms); i++) {
		uint64_t term = read_term(&amount->terms[i], record);

		if (term > LINE_WINDOW_SIZE || (product *= term) > LINE_WINDOW_SIZE)
			return false;
	}
	if ((int64_t)product + amount->addend > 0)
		*bytes = (uint64_t)((int64_t)product + amount->addend);
	return *bytes <= LINE_WINDOW_SIZE;
}

uint64_t cargo_room(struct cargo *cargo, const struct plan_value *value, const uint8_t *record)
{
	uint64_t room;

	if (!cargo_amount(&value->room, record, &room))
		return cargo_fail(cargo, CARGO_BAD_SIZE, value, BAD_SIZE);
	if (room % target_of(cargo, value)->size)
		return cargo_fail(cargo, CARGO_BAD_SIZE, value,
				  "has a size that is not a whole number of elements");
	return room;
}

void cargo_lend(struct cargo *cargo, struct cargo_loan loan)
{
	if (loan.value->kind != PLAN_KEPT && !(loan.value->flags & (PLAN_OUT | PLAN_CURSOR)))
		return;
	if (cargo->loan_count == CARGO_LOANS_MAX)
		cargo_fail(cargo, CARGO_BAD_SIZE, loan.value,
			   "is one more than the 256 buffers that a call may fill");
	else
		cargo->loans[cargo->loan_count++] = loan;
}

/* NOLINTNEXTLINE(misc-no-recursion): a plan nests only so deep */
static void forget_loans(const struct cargo *cargo, const struct plan_value *record, uint8_t *at)
{
	for (uint32_t i = 0; i < record->count; i++) {
		const struct plan_value *field = target_of(cargo, record) + i;

		if (field->kind == PLAN_RECORD)
			forget_loans(cargo, field, at + field->offset);
		if (field->kind != PLAN_LOAN)
			continue;
		put_word_at(at + field->offset, 0);
		for (size_t n = 0; n < COUNT_OF(field->room.terms); n++)
			if (field->room.terms[n].source == PLAN_FIELD)
				memset(at + field->room.terms[n].offset, 0,
				       field->room.terms[n].size);
	}
}

void cargo_close(struct cargo *cargo)
{
	for (size_t i = 0; i < cargo->loan_count; i++)
		if (cargo->loans[i].value->kind == PLAN_KEPT)
			forget_loans(cargo, target_of(cargo, cargo->loans[i].value),
				     cargo->loans[i].base);
}
