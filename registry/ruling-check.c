/* Checks a ruling that comes from outside, in time proportional to its size. */
#include "common/bounds.h"
#include "registry/ruling-format.h"

#define SECONDS_A_DAY 86400

static uint32_t count(const struct ruling *ruling, enum ruling_part part)
{
	return ruling->parts[part].count;
}

static bool parts_valid(const struct ruling *ruling, size_t size)
{
	for (enum ruling_part part = 0; part < RULING_PARTS; part++) {
		uint64_t offset = ruling->parts[part].offset;

		if (offset % 8 || offset + count(ruling, part) * ruling_element_size(part) > size)
			return false;
	}

	const char *strings = ruling_part(ruling, RULING_STRINGS);

	return count(ruling, RULING_STEPS) && count(ruling, RULING_NODES) &&
	       count(ruling, RULING_STRINGS) && !strings[count(ruling, RULING_STRINGS) - 1];
}

/* Every number in one part must name an element of another. */
static bool indexes_valid(const struct ruling *ruling, enum ruling_part part, enum ruling_part into)
{
	const uint32_t *indexes = ruling_part(ruling, part);

	for (uint32_t i = 0; i < count(ruling, part); i++)
		if (indexes[i] >= count(ruling, into))
			return false;
	return true;
}

static bool syscalls_valid(const struct ruling *ruling)
{
	const struct ruling_syscall *syscalls = ruling_part(ruling, RULING_SYSCALLS);
	uint32_t total = count(ruling, RULING_SYSCALLS);

	for (uint32_t i = 0; i < total; i++)
		if (syscalls[i].step >= count(ruling, RULING_STEPS) ||
		    syscalls[i].name >= count(ruling, RULING_STRINGS))
			return false;
	return total == 0 || total == RULING_SYSCALL_OTHER + 1;
}

static bool steps_valid(const struct ruling *ruling)
{
	const struct ruling_step *steps = ruling_part(ruling, RULING_STEPS);

	for (uint32_t i = 1; i < count(ruling, RULING_STEPS); i++) {
		const struct ruling_step *step = &steps[i];

		if (step->next >= i || step->condition >= count(ruling, RULING_NODES) ||
		    step->action > RULING_HOOK || step->flags & ~RULING_STEP_KNOWN_FLAGS ||
		    step->error > RULING_ERRNO_MAX ||
		    (step->action == RULING_HOOK && step->detail >= count(ruling, RULING_HOOKS)))
			return false;
	}
	return true;
}

static bool number_valid(const struct ruling_operand *operand)
{
	return operand->source < RULING_SOURCES && !ruling_is_text(operand->source) &&
	       operand->readings && !(operand->readings & ~RULING_KNOWN_READINGS);
}

/* What the node must weigh, or 0 if it is wrong. The nodes before it are right. */
static uint32_t weigh(const struct ruling *ruling, const struct ruling_node *nodes, uint32_t index)
{
	const struct ruling_node *node = &nodes[index];
	bool first = node->first && node->first < index;
	bool second = node->second && node->second < index;

	switch (node->operation) {
	case RULING_AND:
	case RULING_OR:
		return first && second ? 1 + nodes[node->first].weight + nodes[node->second].weight
				       : 0;
	case RULING_NOT:
		return first ? 1 + nodes[node->first].weight : 0;
	case RULING_COMPARE:
		return number_valid(&node->left) && number_valid(&node->right);
	case RULING_MATCH:
		return node->first < count(ruling, RULING_TABLES) &&
		       (node->left.source == RULING_ARGUMENT || ruling_is_text(node->left.source));
	default:
		return node->operation == RULING_GROUP;
	}
}

static bool nodes_valid(const struct ruling *ruling)
{
	const struct ruling_node *nodes = ruling_part(ruling, RULING_NODES);

	for (uint32_t i = 1; i < count(ruling, RULING_NODES); i++)
		if (!nodes[i].weight || nodes[i].weight > LIMIT_CONDITION_TERMS ||
		    nodes[i].weight != weigh(ruling, nodes, i))
			return false;
	return true;
}

static bool tables_valid(const struct ruling *ruling)
{
	const struct ruling_table *tables = ruling_part(ruling, RULING_TABLES);
	const uint16_t *cells = ruling_part(ruling, RULING_CELLS);
	uint64_t at = 0;

	for (uint32_t i = 0; i < count(ruling, RULING_TABLES); i++) {
		const struct ruling_table *table = &tables[i];
		uint64_t end = at + (uint64_t)table->states * table->classes;

		if (table->cells != at || end > count(ruling, RULING_CELLS) ||
		    table->states <= RULING_STATE_START)
			return false;
		for (size_t byte = 0; byte < sizeof(table->class_of); byte++)
			if (table->class_of[byte] >= table->classes)
				return false;
		for (; at < end; at++)
			if (cells[at] >= table->states)
				return false;
	}
	return true;
}

static bool zone_valid(const struct ruling *ruling)
{
	const struct ruling_zone *zone = ruling_part(ruling, RULING_ZONE);

	for (uint32_t i = 0; i < count(ruling, RULING_ZONE); i++)
		if (zone[i].offset < -2 * SECONDS_A_DAY || zone[i].offset > 2 * SECONDS_A_DAY)
			return false;
	return true;
}

bool ruling_valid(const void *bytes, size_t size, uint32_t function_count)
{
	const struct ruling *ruling = bytes;

	return size >= sizeof(*ruling) && size <= LIMIT_RULING_SIZE && (uintptr_t)bytes % 8 == 0 &&
	       ruling->magic == RULING_MAGIC && ruling->format == RULING_FORMAT &&
	       !(ruling->flags & ~RULING_KNOWN_FLAGS) && parts_valid(ruling, size) &&
	       ruling_size(ruling) == size && count(ruling, RULING_FUNCTIONS) == function_count &&
	       indexes_valid(ruling, RULING_FUNCTIONS, RULING_STEPS) &&
	       indexes_valid(ruling, RULING_HOOKS, RULING_STRINGS) && syscalls_valid(ruling) &&
	       steps_valid(ruling) && nodes_valid(ruling) && tables_valid(ruling) &&
	       zone_valid(ruling);
}
