/*
 * The bytes of a ruling, for the code that writes, checks and evaluates one. Registries keep
 * rulings for ever: add to the enumerations only at their ends, and give any other change a new
 * format number.
 *
 * It is a header and arrays, little-endian, each aligned to 8 bytes. A function leads to a chain
 * of steps, the policy's last rule first. A step has a tree of nodes as its condition. Steps and
 * nodes refer only to earlier ones, so every walk ends; number 0 of each stands for "none".
 */
#ifndef REGISTRY_RULING_FORMAT_H
#define REGISTRY_RULING_FORMAT_H

#include "registry/ruling.h"

#define RULING_MAGIC 0x454c5552444f4d53ULL /* "SMODRULE" */
#define RULING_FORMAT 1

#define RULING_PERMISSIVE 0x1
#define RULING_BLOCKS_PROGRAM_SYSCALLS 0x2
#define RULING_KNOWN_FLAGS 0x3

#define RULING_REGISTERS 6
#define RULING_ERRNO_MAX 4095

enum ruling_part {
	RULING_FUNCTIONS, /* uint32_t by function number: its first step */
	RULING_SYSCALLS,  /* struct ruling_syscall by number; empty without such rules */
	RULING_STEPS,	  /* struct ruling_step */
	RULING_NODES,	  /* struct ruling_node */
	RULING_TABLES,	  /* struct ruling_table */
	RULING_CELLS,	  /* uint16_t: the tables' transitions, one table after another */
	RULING_HOOKS,	  /* uint32_t by hook number: its name's place in the strings */
	RULING_ZONE,	  /* struct ruling_zone, by time */
	RULING_STRINGS,	  /* char; the last is 0 */
	RULING_PARTS
};

struct ruling {
	uint64_t magic;
	uint32_t format;
	uint32_t flags;
	struct {
		uint32_t offset, count;
	} parts[RULING_PARTS];
};

struct ruling_syscall {
	uint32_t step;
	uint32_t name; /* place in the strings */
};

#define RULING_STEP_LOG 0x1
#define RULING_STEP_FAILS 0x2
#define RULING_STEP_KNOWN_FLAGS 0x3

struct ruling_step {
	uint32_t condition; /* a node */
	uint32_t next;	    /* the step to try if the condition does not hold */
	uint32_t line;
	uint32_t detail; /* a hook's number, or the seconds that a question waits */
	uint16_t action;
	uint16_t flags;
	uint32_t error;
	int64_t value;
};

enum ruling_source {
	RULING_CONSTANT,
	RULING_ARGUMENT,
	RULING_CALLS,
	RULING_UID,
	RULING_GID,
	RULING_TIME, /* seconds since midnight */
	RULING_HOUR,
	RULING_WEEKDAY, /* Monday is 1 */
	RULING_PROGRAM,
	RULING_LICENSE_HOLDER,
	RULING_LICENSE_POLICY,
	RULING_LICENSE_SEATS,
	RULING_LICENSE_DAYS, /* whole ones that are left */
	RULING_SOURCES
};

static inline bool ruling_is_text(unsigned source)
{
	return source >= RULING_PROGRAM && source <= RULING_LICENSE_POLICY;
}

/* Ways to read 64 bits as a number. A set of several means that any of them may be meant. */
#define RULING_S8 0x1
#define RULING_U8 0x2
#define RULING_S16 0x4
#define RULING_U16 0x8
#define RULING_S32 0x10
#define RULING_U32 0x20
#define RULING_S64 0x40
#define RULING_U64 0x80
#define RULING_SIGNED 0x100 /* S32 if the upper half is empty, else S64 */
#define RULING_KNOWN_READINGS 0x1ff

struct ruling_operand {
	uint16_t source;
	uint16_t readings;
	uint32_t place; /* of an argument: the registers, then the words of the stack */
	uint64_t bits;	/* a constant's value; for the rest, a mask */
};

enum ruling_operation {
	RULING_AND,	/* of the nodes first and second */
	RULING_OR,	/* likewise */
	RULING_NOT,	/* of the node first */
	RULING_COMPARE, /* left with right; first is the set of orders that make it hold */
	RULING_MATCH,	/* the string at left against the table first */
	RULING_GROUP,	/* the subject is in the group first */
	RULING_OPERATIONS
};

#define RULING_LESS 0x1
#define RULING_EQUAL 0x2
#define RULING_GREATER 0x4

struct ruling_node {
	uint32_t operation;
	uint32_t weight; /* the size of its tree, which bounds the cost and the depth */
	uint32_t first, second;
	struct ruling_operand left, right;
};

/* A string's bytes and then its NUL lead from START to one of the two other states. */
#define RULING_STATE_FAILED 0
#define RULING_STATE_MATCHED 1
#define RULING_STATE_START 2

/* A pattern as a finite automaton: the next state is at cells + state * classes + class. */
struct ruling_table {
	uint32_t cells;
	uint16_t states, classes;
	uint8_t class_of[256];
};

struct ruling_zone {
	int64_t from;
	int64_t offset;
};

static inline const void *ruling_part(const struct ruling *ruling, enum ruling_part part)
{
	return (const char *)ruling + ruling->parts[part].offset;
}

static inline size_t ruling_element_size(enum ruling_part part)
{
	static const uint16_t sizes[RULING_PARTS] = {
		[RULING_FUNCTIONS] = sizeof(uint32_t),
		[RULING_SYSCALLS] = sizeof(struct ruling_syscall),
		[RULING_STEPS] = sizeof(struct ruling_step),
		[RULING_NODES] = sizeof(struct ruling_node),
		[RULING_TABLES] = sizeof(struct ruling_table),
		[RULING_CELLS] = sizeof(uint16_t),
		[RULING_HOOKS] = sizeof(uint32_t),
		[RULING_ZONE] = sizeof(struct ruling_zone),
		[RULING_STRINGS] = 1,
	};

	return sizes[part];
}

/* Feeds bytes to a table, and returns the state after them or as soon as it is final. */
static inline uint32_t ruling_advance(const struct ruling_table *table, const uint16_t *cells,
				      uint32_t state, const char *bytes, size_t size)
{
	for (size_t i = 0; i < size && state >= RULING_STATE_START;) {
		const uint16_t *row = cells + table->cells + (size_t)state * table->classes;
		uint32_t next;

		/* While the state stays, as in ".*", no load need wait for the one before. */
		do
			next = row[table->class_of[(uint8_t)bytes[i++]]];
		while (next == state && i < size);
		state = next;
	}
	return state;
}

#endif
