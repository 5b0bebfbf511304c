#include "smodd/handle/isolated/tokens.h"

#include <linux/futex.h>

#include "smodd/handle/isolated/isolated.h"

/* A token is this mark, random bits, and its entry's number. */
#define MARK (0x5300UL << 48)
#define RANDOM_BITS (((1UL << 56) - 1) & ~(TOKENS_MAX - 1UL))
#define BUCKETS (1U << 16)
#define TYPES_MAX 4 /* a structure and its first member have one address */
#define KEPT_ALIGNMENT 64

enum fate {
	LASTING,
	RELEASING, /* if the call runs */
	CREATING,  /* gone, unless the call runs */
	DOOMED,
};

static struct entry {
	uint64_t token; /* 0 if it is free */
	void *object;
	uint32_t types[TYPES_MAX];
	uint64_t kept_at; /* the address of the client's copy */
	const struct holder *holder;
	uint32_t forks;		  /* that this handle had been through when it was taken */
	uint32_t next_held, next; /* the second in its bucket, or among the free ones */
	uint8_t fate;
	bool findable;
} * entries;

static uint32_t buckets[BUCKETS];
static uint32_t entry_count = 1, first_free, forks;
static uint32_t releases, waiters;
static struct bare_lock lock;

static uint64_t randoms[32];
static size_t random_count;

bool tokens_open(void)
{
	entries = heap_allocate(TOKENS_MAX * sizeof(*entries));
	return entries;
}

static uint32_t number_of(const struct entry *entry)
{
	return (uint32_t)(entry - entries);
}

/* The link that leads to the object's entry, or the 0 where it would be. */
static uint32_t *link_to(const void *object)
{
	uint32_t *link = &buckets[(uint64_t)object * 0x9e3779b97f4a7c15 >> 48];

	while (*link && entries[*link].object != object)
		link = &entries[*link].next;
	return link;
}

/* Before the library can free the object, since another thread may then get its address. */
static void doom(struct entry *entry)
{
	if (entry->findable)
		*link_to(entry->object) = entry->next;
	entry->findable = false;
	entry->fate = DOOMED;
}

static struct entry *enter(struct cargo *cargo, const struct plan_value *value, const void *object)
{
	uint32_t *link = link_to(object), number = first_free ? first_free : entry_count;

	if (*link)
		return &entries[*link];
	if (!random_count && SYS(getrandom, randoms, sizeof(randoms), 0) == sizeof(randoms))
		random_count = COUNT_OF(randoms);
	if (number == TOKENS_MAX || !random_count)
		return (struct entry *)cargo_fail(
			cargo, CARGO_FULL, value,
			"is one object more than the million that may exist at once");
	if (first_free)
		first_free = entries[number].next;
	else
		entry_count++;
	entries[number] =
		(struct entry){.token = MARK | (randoms[--random_count] & RANDOM_BITS) | number,
			       .object = (void *)object,
			       .findable = true};
	*link = number;
	return &entries[number];
}

static bool has_type(const struct entry *entry, uint32_t type)
{
	for (size_t i = 0; i < TYPES_MAX; i++)
		if (entry->types[i] == type)
			return true;
	return false;
}

static void hold(struct holder *holder, struct entry *entry)
{
	if (entry->holder == holder)
		return;
	entry->holder = holder;
	entry->forks = forks;
	entry->next_held = holder->first;
	holder->first = number_of(entry);
}

static struct entry *find(uint64_t token)
{
	struct entry *entry = &entries[token % TOKENS_MAX];

	return token && entry->token == token ? entry : NULL;
}

/* NULL if the call may use it. */
static const char *objection(const struct holder *holder, const struct entry *entry,
			     const struct plan_value *value, uint64_t address)
{
	if (!entry)
		return "is no token: it was never given out, or its object has been released";
	if (!has_type(entry, value->type) || !entry->kept_at != !address)
		return "is a token for another type";
	if (entry->kept_at != address)
		return "has been copied or moved since it was set up";
	if (entry->holder && entry->forks != forks)
		return "was in use by another call when the program forked";
	if (entry->holder && entry->holder != holder && entry->holder->thread == holder->thread)
		return "is in use by a call that this thread has not finished";
	/* The library could use it after it had freed it. */
	if (entry->holder == holder && (entry->fate != LASTING || value->flags & PLAN_RELEASE))
		return "is released by this call, and given to it twice";
	return NULL;
}

static struct entry *claim(struct holder *holder, struct cargo *cargo,
			   const struct plan_value *value, uint64_t address, uint64_t token)
{
	struct entry *entry = find(token);
	const char *complaint = objection(holder, entry, value, address);

	if (complaint)
		return (struct entry *)cargo_fail(cargo, CARGO_BAD_TOKEN, value, complaint);
	if (entry->holder && entry->holder != holder) {
		holder->awaited = token;
		return (struct entry *)cargo_fail(cargo, CARGO_BUSY, value, "");
	}
	hold(holder, entry);
	if (value->flags & (PLAN_RELEASE | PLAN_CREATE))
		entry->fate = RELEASING;
	return entry;
}

static void *take(struct holder *holder, struct cargo *cargo, const struct plan_value *value,
		  uint64_t address, uint64_t token)
{
	struct entry *entry;

	bare_lock(&lock);
	entry = claim(holder, cargo, value, address, token);
	bare_unlock(&lock);
	return entry ? entry->object : NULL;
}

void *tokens_take(struct holder *holder, struct cargo *cargo, const struct plan_value *value,
		  uint64_t token)
{
	return token && !cargo->problem ? take(holder, cargo, value, 0, token) : NULL;
}

/* An object that is set up a second time replaces the first. Anything else there is garbage. */
static void *create(struct holder *holder, struct cargo *cargo, const struct plan_value *value,
		    uint64_t address, uint64_t token)
{
	size_t size = plan->values[value->first].size;
	void *object = library->allocate(KEPT_ALIGNMENT, size + -size % KEPT_ALIGNMENT);
	struct entry *entry = NULL;

	if (!object)
		return (void *)cargo_fail(cargo, CARGO_FULL, value,
					  "finds no memory in the handle");
	memset(object, 0, size);
	bare_lock(&lock);
	if (!objection(holder, find(token), value, address))
		claim(holder, cargo, value, address, token);
	/* The library has freed whatever had this address before, and has not said so. */
	if (*link_to(object))
		doom(&entries[*link_to(object)]);
	if (!cargo->problem && (entry = enter(cargo, value, object))) {
		entry->types[0] = value->type;
		entry->kept_at = address;
		entry->fate = CREATING;
		hold(holder, entry);
	}
	bare_unlock(&lock);
	if (!entry)
		library->release(object);
	return entry ? object : NULL;
}

void *tokens_keep(struct holder *holder, struct cargo *cargo, const struct plan_value *value,
		  uint64_t address, uint64_t token)
{
	if (value->flags & PLAN_CREATE)
		return create(holder, cargo, value, address, token);
	/* The library then sees a null anchor, and says itself that the object is not set up. */
	if (!token && value->flags & PLAN_ANCHORED)
		return cargo_allocate(cargo, value, plan->values[value->first].size);
	return take(holder, cargo, value, address, token);
}

uint64_t tokens_give(struct holder *holder, struct cargo *cargo, const struct plan_value *value,
		     const void *object)
{
	struct entry *entry;
	uint64_t token = 0;

	if (!object)
		return 0;
	bare_lock(&lock);
	entry = enter(cargo, value, object);
	if (entry && holder && !entry->types[0] && holder->lent_count == TOKENS_LENT_MAX)
		cargo_fail(cargo, CARGO_FULL, value, "is one token too many for a callback");
	else if (entry && holder && !entry->types[0])
		holder->lent[holder->lent_count++] = entry->token;
	if (entry && !has_type(entry, value->type)) {
		memmove(entry->types + 1, entry->types, sizeof(entry->types) - sizeof(uint32_t));
		entry->types[0] = value->type;
	}
	if (entry)
		token = entry->token;
	bare_unlock(&lock);
	return token;
}

uint64_t tokens_of_kept(const struct plan_value *value, const void *object)
{
	struct entry *entry;
	uint64_t token;

	bare_lock(&lock);
	entry = &entries[*link_to(object)];
	if (entry->token && value->flags & PLAN_ANCHORED &&
	    !*(void *const *)((const uint8_t *)object + value->count))
		doom(entry);
	token = entry->fate == DOOMED ? 0 : entry->token;
	bare_unlock(&lock);
	return token;
}

uint64_t tokens_number(struct cargo *cargo, const struct plan_value *value, const void *memory)
{
	const struct entry *entry;

	bare_lock(&lock);
	entry = enter(cargo, value, memory);
	bare_unlock(&lock);
	return entry ? number_of(entry) : 0;
}

void tokens_commit(struct holder *holder)
{
	if (!holder->first)
		return;
	bare_lock(&lock);
	for (uint32_t at = holder->first; at; at = entries[at].next_held) {
		if (entries[at].fate == RELEASING)
			doom(&entries[at]);
		if (entries[at].fate == CREATING)
			entries[at].fate = LASTING;
	}
	bare_unlock(&lock);
}

/* Returns memory for the caller to free, since the allocator must not run under the lock. */
static void *let_go(struct entry *entry)
{
	void *kept = entry->kept_at ? entry->object : NULL;

	entry->holder = NULL;
	if (entry->fate == LASTING || entry->fate == RELEASING) {
		entry->fate = LASTING;
		return NULL;
	}
	doom(entry);
	*entry = (struct entry){.next = first_free};
	first_free = number_of(entry);
	return kept;
}

/* With the lock held. Returns the token's entry, if it still has one. */
static struct entry *await(uint64_t token)
{
	struct entry *entry;

	while ((entry = find(token)) && entry->holder) {
		uint32_t seen = releases;

		waiters = true;
		bare_unlock(&lock);
		SYS(futex, &releases, FUTEX_WAIT_PRIVATE, seen, 0);
		bare_lock(&lock);
	}
	return entry;
}

void tokens_let_go(struct holder *holder)
{
	while (holder->lent_count) {
		struct entry *entry;

		bare_lock(&lock);
		entry = await(holder->lent[--holder->lent_count]);
		if (entry) {
			doom(entry);
			let_go(entry);
		}
		bare_unlock(&lock);
	}
	while (holder->first) {
		struct entry *entry = &entries[holder->first];
		bool awaited;
		void *kept;

		bare_lock(&lock);
		holder->first = entry->next_held;
		kept = let_go(entry);
		releases++;
		awaited = __atomic_exchange_n(&waiters, false, __ATOMIC_RELAXED);
		bare_unlock(&lock);
		if (awaited)
			SYS(futex, &releases, FUTEX_WAKE_PRIVATE, INT32_MAX);
		if (kept)
			library->release(kept);
	}
}

void tokens_wait(const struct holder *holder)
{
	bare_lock(&lock);
	await(holder->awaited);
	bare_unlock(&lock);
}

void tokens_before_fork(void)
{
	bare_lock(&lock);
}

void tokens_after_fork(bool child)
{
	forks += child;
	random_count = child ? 0 : random_count;
	bare_unlock(&lock);
}
