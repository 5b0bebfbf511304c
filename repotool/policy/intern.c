#include "repotool/policy/intern.h"

#include <string.h>

#define FIRST_SLOT_COUNT 32

size_t intern_size(const struct intern *set, uint32_t number)
{
	return (number + 1 < set->count ? set->starts[number + 1] : set->bytes.size) -
	       set->starts[number];
}

/* The slot that holds these bytes' number plus one, or the empty one where it belongs. */
static uint32_t *find_slot(const struct intern *set, const uint8_t *bytes, size_t size)
{
	uint64_t hash = 0xcbf29ce484222325; /* FNV-1a */

	for (size_t i = 0; i < size; i++)
		hash = (hash ^ bytes[i]) * 0x100000001b3;
	for (hash ^= hash >> 32;; hash++) {
		uint32_t *slot = &set->slots[hash & (set->slot_count - 1)];

		if (!*slot || (intern_size(set, *slot - 1) == size &&
			       !memcmp(set->bytes.data + set->starts[*slot - 1], bytes, size)))
			return slot;
	}
}

uint32_t intern_add(struct pool *pool, struct intern *set, const void *bytes, size_t size)
{
	if (2 * (size_t)set->count >= set->slot_count) {
		set->slot_count = set->slot_count ? 4 * set->slot_count : FIRST_SLOT_COUNT;
		set->slots = pool_alloc(pool, set->slot_count, sizeof(*set->slots));
		for (uint32_t i = 0; i < set->count; i++)
			*find_slot(set, set->bytes.data + set->starts[i], intern_size(set, i)) =
				i + 1;
	}

	uint32_t *slot = find_slot(set, bytes, size);

	if (!*slot) {
		size_t start = pool_append(pool, &set->bytes, bytes, size);

		POOL_PUSH(pool, set->starts, set->count, start);
		*slot = set->count;
	}
	return *slot - 1;
}
