#include "smodd/rulings.h"

#include <errno.h>
#include <string.h>
#include <sys/mman.h>

#include "kernel/backend.h"
#include "registry/ruling.h"
#include "smodd/vault.h"
#include "smodd/worker.h"

/* A serial is this many bytes of the contents' digest, and a top bit that is always set. */
#define SERIAL_BYTES 7
#define SERIAL_MARK (UINT64_C(1) << 63)

struct waiter {
	struct waiter *next;
	rulings_done *done;
	void *context;
};

struct entry {
	struct entry *next;
	int64_t version, hook; /* the second is a secret, or 0 */
	uint64_t serial;
	struct cached_ruling ruling;

	/* While there are waiters, the job has the fields below, and frees a dropped entry. */
	struct waiter *waiters;
	bool dropped;
	struct daemon *daemon;
	struct job job;
	struct cached_ruling with_hook;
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
	file_unmap(&entry->with_hook.bytes);
	close_and_clear(&entry->with_hook.fd);
	free(entry);
}

void rulings_clear(struct rulings *rulings)
{
	while (rulings->first) {
		struct entry *entry = rulings->first;

		rulings->first = entry->next;
		entry->dropped = true;
		if (!entry->waiters)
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
	entry->hook = policies_hook(registry, contents, error);
	if (entry->hook < 0)
		return -1;
	entry->ruling.fd = file_sealed("ruling", bytes.data, bytes.size, error);
	if (entry->ruling.fd < 0)
		return -1;
	return file_map_sealed(entry->ruling.fd, bytes.size, &entry->ruling.bytes, error);
}

static struct entry *find(struct rulings *rulings, struct registry *registry,
			  const struct version *version, uint64_t serial, struct error *error)
{
	struct entry *entry;

	for (entry = rulings->first; entry; entry = entry->next) {
		if (entry->version == version->id && entry->serial == serial)
			return entry;
	}
	entry = malloc(sizeof(*entry));
	if (!entry) {
		error_memory(error);
		return NULL;
	}
	*entry = (struct entry){.next = rulings->first,
				.version = version->id,
				.serial = serial,
				.ruling.fd = -1,
				.with_hook.fd = -1};
	if (fill(entry, registry, version, error) < 0) {
		error_prefix(error, "%s@%u", version->name, version->number);
		entry_free(entry);
		return NULL;
	}
	rulings->first = entry;
	return entry;
}

const struct cached_ruling *rulings_get(struct rulings *rulings, struct registry *registry,
					const struct version *version, uint64_t serial,
					struct error *error)
{
	struct entry *entry = find(rulings, registry, version, serial, error);

	return entry ? &entry->ruling : NULL;
}

static int add_hook(void *context, struct registry *registry, struct error *error)
{
	struct entry *entry = context;
	struct cached_ruling *joined = &entry->with_hook;
	int m_id = vault_add_module(entry->daemon, registry, entry->hook, error), image;
	struct error ignored;

	if (m_id < 0)
		return error_prefix(error, "the policy's C++");
	image = backend->image_after(m_id, entry->ruling.bytes.data, entry->ruling.bytes.size);
	backend->retire(m_id);
	if (image < 0) {
		errno = -image;
		return error_system(error, "cannot decrypt the policy's C++");
	}
	joined->fd = image;
	/* A memory file is kept off the swap, as far as the limit on locked memory allows. */
	if (!file_map_sealed(image, SIZE_MAX, &joined->bytes, &ignored))
		mlock(joined->bytes.data, joined->bytes.size);
	return 0;
}

/* Each waiter stays in the list during its call, so one that asks again joins this queue. */
static void hook_added(void *context, const struct error *error)
{
	struct entry *entry = context;
	struct waiter *waiter;

	while ((waiter = entry->waiters)) {
		waiter->done(waiter->context, entry->with_hook.fd, error);
		entry->waiters = waiter->next;
		free(waiter);
	}
	if (entry->dropped)
		entry_free(entry);
}

static int wait_for_hook(struct daemon *daemon, struct entry *entry, struct waiter waiter,
			 struct error *error)
{
	struct waiter **end = &entry->waiters;

	while (*end)
		end = &(*end)->next;
	*end = malloc(sizeof(waiter));
	if (!*end)
		return error_memory(error);
	**end = waiter;
	if (end == &entry->waiters) {
		entry->daemon = daemon;
		entry->job = (struct job){.work = add_hook, .done = hook_added, .context = entry};
		workers_submit(daemon->workers, LANE_LOAD, &entry->job);
	}
	return 0;
}

void rulings_load(struct daemon *daemon, const struct version *version, uint64_t serial,
		  rulings_done *done, void *context)
{
	struct error error;
	struct entry *entry = find(daemon->rulings, daemon->registry, version, serial, &error);

	if (entry && !entry->hook)
		done(context, entry->ruling.fd, NULL);
	else if (entry && !entry->waiters && entry->with_hook.fd >= 0)
		done(context, entry->with_hook.fd, NULL);
	else if (!entry ||
		 wait_for_hook(daemon, entry, (struct waiter){NULL, done, context}, &error) < 0)
		done(context, -1, &error);
}
