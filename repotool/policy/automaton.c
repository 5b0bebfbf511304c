/* Turns a pattern into a table: Thompson's construction, and then the subset construction. */
#include <stdlib.h>
#include <string.h>

#include "common/bounds.h"
#include "repotool/policy/intern.h"
#include "repotool/policy/pattern.h"

#define POINTS_MAX 65536
#define GOAL 0 /* the point that means a match */

enum point_kind {
	POINT_GOAL,
	POINT_BYTE,
	POINT_FORK,
	POINT_START,
	POINT_END,
	POINT_NEVER,
};

/* A state of the nondeterministic automaton. */
struct point {
	enum point_kind kind;
	uint32_t next, other;
	uint32_t round; /* in which it was last reached */
	const uint8_t *bytes;
};

struct building {
	struct pool scratch;
	enum automaton_mode mode;
	size_t *budget;
	bool failed;

	struct point *points;
	uint32_t point_count, entry;

	/* The set of points that is being gathered. */
	uint32_t round;
	uint32_t *reached, reached_count, *pending;

	struct intern states; /* sorted sets of points; the first is RULING_STATE_START */
};

static bool spend(struct building *building, size_t work)
{
	if (work > *building->budget)
		building->failed = true;
	else
		*building->budget -= work;
	return !building->failed;
}

static uint32_t add_point(struct building *building, struct point point)
{
	if (building->point_count >= POINTS_MAX) {
		building->failed = true;
		return GOAL;
	}
	POOL_PUSH(&building->scratch, building->points, building->point_count, point);
	return building->point_count - 1;
}

static uint32_t add_fork(struct building *building, uint32_t next, uint32_t other)
{
	return add_point(building,
			 (struct point){.kind = POINT_FORK, .next = next, .other = other});
}

static uint32_t lay(struct building *building, const struct pattern *pattern, uint32_t next);

/* NOLINTNEXTLINE(misc-no-recursion): the parser bounds a pattern's depth */
static uint32_t lay_repeat(struct building *building, const struct pattern *repeat, uint32_t next)
{
	uint32_t entry = next;

	if (repeat->most == PATTERN_NO_MOST) {
		entry = add_fork(building, GOAL, next);

		uint32_t body = lay(building, repeat->last, entry);

		building->points[entry].next = body;
	} else {
		for (uint32_t i = repeat->least; i < repeat->most; i++)
			entry = add_fork(building, lay(building, repeat->last, entry), next);
	}
	for (uint32_t i = 0; i < repeat->least; i++)
		entry = lay(building, repeat->last, entry);
	return entry;
}

/* Adds the points that match the pattern and then go to next. Returns the first. */
/* NOLINTNEXTLINE(misc-no-recursion) */
static uint32_t lay(struct building *building, const struct pattern *pattern, uint32_t next)
{
	struct point point = {.kind = POINT_BYTE, .next = next, .bytes = pattern->bytes};
	const struct pattern *part = pattern->last;

	if (!spend(building, 4))
		return GOAL;
	switch (pattern->kind) {
	case PATTERN_SEQUENCE:
		for (; part; part = part->previous)
			next = lay(building, part, next);
		return next;
	case PATTERN_CHOICE:
		for (next = lay(building, part, next); (part = part->previous);)
			next = add_fork(building, lay(building, part, point.next), next);
		return next;
	case PATTERN_REPEAT:
		return lay_repeat(building, pattern, next);
	case PATTERN_START:
		point.kind = POINT_START;
		break;
	case PATTERN_END:
		point.kind = POINT_END;
		break;
	default:
		if (pattern->kind == PATTERN_SET && building->mode == AUTOMATON_SPELLED)
			point.kind = POINT_NEVER;
	}
	return add_point(building, point);
}

static bool takes(const struct point *point, unsigned byte)
{
	return point->kind == POINT_BYTE && point->bytes[byte / 8] >> byte % 8 & 1;
}

/* Bytes that no point tells apart share a class. Class 0 is the NUL, which ends the text. */
static void classify(struct building *building, struct ruling_table *table, uint8_t *sample)
{
	struct intern sets = {0};

	memset(table->class_of + 1, 1, sizeof(table->class_of) - 1);
	table->classes = 2;
	for (uint32_t i = 0; i < building->point_count; i++) {
		const struct point *point = &building->points[i];
		uint32_t known = sets.count;

		if (point->kind != POINT_BYTE ||
		    intern_add(&building->scratch, &sets, point->bytes, 256 / 8) < known)
			continue;

		uint8_t split[256][2] = {{0}};

		table->classes = 1;
		for (unsigned byte = 1; byte < 256; byte++) {
			uint8_t *class = &split[table->class_of[byte]][takes(point, byte)];

			if (!*class)
				*class = (uint8_t)table->classes++;
			table->class_of[byte] = *class;
		}
	}
	spend(building, 256 * (size_t)sets.count);
	for (unsigned byte = 0; byte < 256; byte++)
		sample[table->class_of[byte]] = (uint8_t)byte;
}

static void begin_set(struct building *building)
{
	building->round++;
	building->reached_count = 0;
}

/* Adds to the set what can be reached from a point without taking a byte. */
static void reach(struct building *building, uint32_t from, bool at_start, bool at_end)
{
	uint32_t *top = building->pending;
	size_t work = 0;

	for (*top++ = from; top > building->pending; work++) {
		uint32_t index = *--top;
		struct point *point = &building->points[index];

		if (point->round == building->round)
			continue;
		point->round = building->round;
		if (point->kind == POINT_FORK)
			*top++ = point->other;
		if (point->kind == POINT_FORK || (point->kind == POINT_START && at_start) ||
		    (point->kind == POINT_END && at_end))
			*top++ = point->next;
		else if (point->kind != POINT_START && point->kind != POINT_NEVER)
			building->reached[building->reached_count++] = index;
	}
	spend(building, work);
}

static int by_value(const void *left, const void *right)
{
	uint32_t a = *(const uint32_t *)left, b = *(const uint32_t *)right;

	return (a > b) - (a < b);
}

static uint32_t state_of_set(struct building *building)
{
	qsort(building->reached, building->reached_count, sizeof(uint32_t), by_value);
	spend(building, 8 * (size_t)building->reached_count);
	return RULING_STATE_START + intern_add(&building->scratch, &building->states,
					       building->reached,
					       building->reached_count * sizeof(uint32_t));
}

static uint32_t transition(struct building *building, uint32_t from, unsigned byte)
{
	const uint32_t *set = (void *)(building->states.bytes.data + building->states.starts[from]);
	size_t count = intern_size(&building->states, from) / sizeof(*set);

	begin_set(building);
	spend(building, count);
	for (size_t i = 0; i < count; i++) {
		const struct point *point = &building->points[set[i]];

		if (point->kind == POINT_GOAL)
			return RULING_STATE_MATCHED;
		if (byte ? takes(point, byte) : point->kind == POINT_END)
			reach(building, point->next, !byte && from == 0, !byte);
	}
	if (byte && building->mode == AUTOMATON_SEARCH)
		reach(building, building->entry, false, false);
	if (building->points[GOAL].round == building->round)
		return RULING_STATE_MATCHED;
	return byte && building->reached_count ? state_of_set(building) : RULING_STATE_FAILED;
}

static void determinise(struct building *building, struct pool *pool, struct automaton *automaton)
{
	struct ruling_table *table = &automaton->table;
	struct pool_bytes cells = {0};
	uint8_t sample[256] = {0};
	uint16_t row[256];
	/*
	 * Being in no other set, this point keeps the start apart from a state that looks like it.
	 */
	uint32_t mark = add_point(building, (struct point){.kind = POINT_NEVER});

	building->reached = pool_alloc(&building->scratch, building->point_count, sizeof(uint32_t));
	building->pending =
		pool_alloc(&building->scratch, building->point_count + 1, sizeof(uint32_t));
	classify(building, table, sample);
	begin_set(building);
	reach(building, building->entry, true, false);
	if (building->failed)
		return;
	building->reached[building->reached_count++] = mark;
	state_of_set(building);

	pool_append(&building->scratch, &cells, NULL,
		    RULING_STATE_START * sizeof(*row) * table->classes);
	for (uint32_t from = 0; from < building->states.count && !building->failed; from++) {
		for (unsigned class = 0; class < table->classes; class ++)
			row[class] = (uint16_t)transition(building, from, sample[class]);
		pool_append(&building->scratch, &cells, row, sizeof(*row) * table->classes);
		if (building->states.count > LIMIT_PATTERN_STATES)
			building->failed = true;
	}
	table->states = (uint16_t)(RULING_STATE_START + building->states.count);
	automaton->cells = pool_copy(pool, cells.data, cells.size);
}

int automaton_build(struct pool *pool, const struct pattern *pattern, enum automaton_mode mode,
		    size_t *budget, struct automaton *automaton)
{
	struct building building = {.mode = mode, .budget = budget};
	uint32_t next = add_point(&building, (struct point){.kind = POINT_GOAL});

	memset(automaton, 0, sizeof(*automaton));
	if (mode != AUTOMATON_SEARCH)
		next = add_point(&building, (struct point){.kind = POINT_END, .next = next});
	building.entry = lay(&building, pattern, next);
	if (!building.failed)
		determinise(&building, pool, automaton);
	pool_clear(&building.scratch);
	return building.failed ? -1 : 0;
}
