/*
 * POSIX extended regular expressions over bytes, as finite automata. regcomp() is not used: its
 * cost has no bound, and its result can't be stored or run in a handle.
 */
#ifndef REPOTOOL_POLICY_PATTERN_H
#define REPOTOOL_POLICY_PATTERN_H

#include "common/pool.h"
#include "registry/ruling-format.h"

#define PATTERN_NO_MOST UINT32_MAX

enum pattern_kind {
	PATTERN_LETTER, /* one byte, spelt out */
	PATTERN_SET,
	PATTERN_START,
	PATTERN_END,
	PATTERN_SEQUENCE,
	PATTERN_CHOICE,
	PATTERN_REPEAT,
};

/* A parsed pattern, or a part of one. */
struct pattern {
	enum pattern_kind kind;
	uint32_t least, most;
	struct pattern *last;	  /* of its parts */
	struct pattern *previous; /* among its parent's parts */
	uint8_t bytes[256 / 8];
};

struct pattern_problem {
	const char *message;
	size_t offset;
};

/* Returns NULL with a problem. */
const struct pattern *pattern_parse(struct pool *pool, const char *text,
				    struct pattern_problem *problem);

/* A pattern that matches this text and nothing else. */
const struct pattern *pattern_exactly(struct pool *pool, const char *text);

enum automaton_mode {
	AUTOMATON_SEARCH,  /* matches anywhere, like regexec() */
	AUTOMATON_WHOLE,   /* must match all of the text */
	AUTOMATON_SPELLED, /* the same, and without the help of "." or brackets */
};

struct automaton {
	struct ruling_table table;
	const uint16_t *cells;
};

/* Takes its cost from the budget. Fails if that runs out, or at LIMIT_PATTERN_STATES. */
int automaton_build(struct pool *pool, const struct pattern *pattern, enum automaton_mode mode,
		    size_t *budget, struct automaton *automaton);

static inline bool automaton_matches(const struct automaton *automaton, const char *text)
{
	/* The NUL leads to a final state, so the size is never reached. */
	return ruling_advance(&automaton->table, automaton->cells, RULING_STATE_START, text,
			      SIZE_MAX) == RULING_STATE_MATCHED;
}

#endif
