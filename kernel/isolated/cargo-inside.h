/* What cargo-send.c and cargo-receive.c share. Each is the other's mirror image. */
#ifndef KERNEL_ISOLATED_CARGO_INSIDE_H
#define KERNEL_ISOLATED_CARGO_INSIDE_H

#include "kernel/isolated/cargo.h"

/* A structure may be packed. */
static inline uint64_t word_at(const uint8_t *place)
{
	uint64_t word;

	__builtin_memcpy(&word, place, sizeof(word));
	return word;
}

static inline void put_word_at(uint8_t *place, uint64_t word)
{
	__builtin_memcpy(place, &word, sizeof(word));
}

static inline const struct plan_value *target_of(const struct cargo *cargo,
						 const struct plan_value *value)
{
	return &cargo->plan->values[value->first];
}

/* A string whose size is its own length. */
static inline bool is_measured(const struct plan_value *value)
{
	return value->flags & PLAN_STRING && !value->room.factor;
}

/* A record's fields cross in rounds, so that a buffer follows whatever gives its size. */
#define CARGO_ROUNDS 3

static inline bool is_due(const struct plan_value *field, unsigned direction, unsigned round)
{
	return field->travels & direction && round == (field->kind != PLAN_LOAN	  ? 0
						       : field->flags & PLAN_LATE ? 2U
										  : 1U);
}

void cargo_rewind(struct cargo *cargo);

/* The next bytes on the line, or NULL. They move at the next call. */
uint8_t *cargo_next(struct cargo *cargo, const struct plan_value *value, size_t size);

/* Copies data without its padding. */
void cargo_copy(const struct cargo *cargo, const struct plan_value *data, uint8_t *to,
		const uint8_t *from, size_t size);

/* Returns false if it is negative, or more than a window holds. */
bool cargo_amount(const struct plan_amount *amount, const uint8_t *record, uint64_t *bytes);

/* The same for a pointer's room, which is a problem if it is not whole elements. */
uint64_t cargo_room(struct cargo *cargo, const struct plan_value *value, const uint8_t *record);

void cargo_lend(struct cargo *cargo, struct cargo_loan loan);

#endif
