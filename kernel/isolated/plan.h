/*
 * The plan: an interface file, compiled. It says how each argument of an isolated module crosses.
 * The stub and the image hold the same one, and both are kept for ever: add to the enumerations
 * only at their ends, and give any other change a new magic number.
 *
 * A function, or a callback, is a record whose fields are its parameters and then its result.
 */
#ifndef KERNEL_ISOLATED_PLAN_H
#define KERNEL_ISOLATED_PLAN_H

#include <stdint.h>

#define PLAN_MAGIC 0x314e4c50444f4d53ULL /* "SMODPLN1" */

/* Of a function's record. */
#define PLAN_BLOCK_MAX 4096

enum plan_kind {
	PLAN_DATA,	 /* plain bytes; if count is not 0, first is the place of a mask */
	PLAN_RECORD,	 /* count fields, from the value first on */
	PLAN_LOAN,	 /* points to the caller's elements, each a value first */
	PLAN_RETURNED,	 /* points to the library's, likewise */
	PLAN_KEPT,	 /* points to an object that stays in the handle; see below */
	PLAN_TOKEN,	 /* points to an object of the library's */
	PLAN_OPAQUE,	 /* a pointer of the program's, which the library only hands back */
	PLAN_DESCRIPTOR, /* an int */
	PLAN_CALLBACK,	 /* points to a function, whose record is the value first */
};

/*
 * A kept object is the record first, with the fields that cross. In the program's copy, the word
 * at the offset count holds its token.
 */

#define PLAN_IN 0x1 /* in travels: to the callee; in flags: what it points to does */
#define PLAN_OUT 0x2
#define PLAN_STRING 0x4
#define PLAN_SIGNED 0x8
#define PLAN_CREATE 0x10
#define PLAN_RELEASE 0x20
#define PLAN_CURSOR 0x40    /* the callee advances the pointer */
#define PLAN_OWNED 0x80	    /* the caller frees it */
#define PLAN_ANCHORED 0x100 /* the kept object lives while its word at count is not null */
#define PLAN_LATE 0x200	    /* its size is behind another pointer, which must cross first */

enum plan_source {
	PLAN_ONE,
	PLAN_FIELD,   /* an integer in the same record */
	PLAN_POINTEE, /* an integer that such a field points to */
};

/* Bytes: the product of the two terms and the factor, plus the addend, and at least 0. */
struct plan_amount {
	struct plan_term {
		uint8_t source, size, is_signed, reserved;
		uint32_t offset;
	} terms[2];
	uint32_t factor; /* 0 if there is no such amount */
	int32_t addend;
};

/* Where each eight bytes of a parameter or a result lie at the call. */
#define PLAN_HOME_INTEGER 0 /* plus the register's number */
#define PLAN_HOME_VECTOR 6
#define PLAN_HOME_MEMORY 14 /* all of it: on the stack, or a result behind the first integer */
#define PLAN_HOME_X87 15

struct plan_value {
	uint8_t kind, travels;
	uint16_t flags;
	uint32_t name;	       /* place in the bytes */
	uint32_t offset, size; /* in its record */
	uint32_t first, count;
	uint32_t type;	/* of a token or a kept object: the place of its name */
	uint16_t stack; /* a parameter's offset there; for a function, the size of all of them */
	uint8_t homes[2];
	struct plan_amount room, filled;
};

/* Value 0 stands for none. The functions' records follow, in order. The bytes come last. */
struct plan {
	uint64_t magic;
	uint32_t function_count, value_count;
	struct plan_value values[];
};

static inline const char *plan_bytes(const struct plan *plan, uint32_t place)
{
	return (const char *)(plan->values + plan->value_count) + place;
}

static inline const struct plan_value *plan_function(const struct plan *plan, uint64_t number)
{
	return &plan->values[1 + number];
}

static inline const struct plan_value *plan_result(const struct plan *plan,
						   const struct plan_value *function)
{
	return &plan->values[function->first + function->count - 1];
}

#endif
