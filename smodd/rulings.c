#include "smodd/rulings.h"

#include <string.h>

#include "registry/ruling.h"

/* A serial is this many bytes of the contents' digest, and a top bit that is always set. */
#define SERIAL_BYTES 7
#define SERIAL_MARK (UINT64_C(1) << 63)

struct entry {
	struct entry *next;
	int64_t version;
	uint64_t serial;
	struct cached_ruling ruling;
};

struct rulings {
	struct entry *first;
};

struct rulings *rulings_new(void)
{
	return calloc(1, sizeof(struct rulings));
}

static void entry_free(struct entry *entry)
{
	file_unmap(&entry->ruling.bytes);
	close_and_clear(&entry->ruling.fd);
	free(entry);
}

void rulings_clear(struct rulings *rulings)
{
	while (rulings->first) {
		struct entry *entry = rulings->first;

		rulings->first = entry->next;
		entry_free(entry);
	}
}

void rulings_free(struct rulings *rulings)
{
	if (rulings)
		rulings_clear(rulings);
	free(rulings);
}

uint64_t rulings_serial(const struct stored_policy *policy)
{
	uint64_t serial = 0;

	memcpy(&serial, policy->digest, SERIAL_BYTES);
	return serial | SERIAL_MARK;
}

static int fill(struct entry *entry, struct registry *registry, const struct version *version,
		struct error *error)
{
	int64_t contents =
		policies_find_contents(registry, version, &entry->serial, SERIAL_BYTES, error);
	AUTO_BUFFER struct buffer bytes = {0};

	if (contents < 0 || policies_ruling(registry, contents, &bytes, error) < 0)
		return -1;
	if (!ruling_valid(bytes.data, bytes.size, version->function_count))
		return error_set(
			error, ERROR_DAMAGED,
			"the stored policy is damaged; an administrator should add it again");
	entry->ruling.fd = file_sealed("ruling", bytes.data, bytes.size, error);
	if (entry->ruling.fd < 0)
		return -1;
	return file_map_sealed(entry->ruling.fd, bytes.size, &entry->ruling.bytes, error);
}

const struct cached_ruling *rulings_get(struct rulings *rulings, struct registry *registry,
					const struct version *version, uint64_t serial,
					struct error *error)
{
	struct entry *entry;

	for (entry = rulings->first; entry; entry = entry->next) {
		if (entry->version == version->id && entry->serial == serial)
			return &entry->ruling;
	}
	entry = malloc(sizeof(*entry));
	if (!entry) {
		error_memory(error);
		return NULL;
	}
	*entry = (struct entry){rulings->first, version->id, serial, {.fd = -1}};
	if (fill(entry, registry, version, error) < 0) {
		error_prefix(error, "%s@%u", version->name, version->number);
		entry_free(entry);
		return NULL;
	}
	rulings->first = entry;
	return &entry->ruling;
}
