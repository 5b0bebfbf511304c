#include "smodd/handle/docket.h"

#include <sys/mman.h>

#include "smodd/handle/hook.h"

/* Beyond this many, a hook or a person is simply asked again. */
#define MEMOS_MAX (1U << 20)

struct memo {
	uint32_t next, step, kind;
};

static struct docket *newest;
static struct bare_lock lock; /* over the list and all counts of users */

static void policy_drop(struct policy *policy)
{
	if (!policy || --policy->users)
		return;
	if (policy->hook)
		hook_unload(policy->hook);
	SYS(munmap, policy->ruling, policy->file_size);
	SYS(munmap, policy, policy->own_size);
}

static struct policy *policy_new(uint32_t module, int file, const uint8_t *bytes, size_t size)
{
	size_t memos_at = sizeof(struct policy) + docket_callees(module) * sizeof(uint32_t);
	size_t own_size = memos_at + MEMOS_MAX * sizeof(struct memo);
	struct policy *policy = heap_allocate(own_size);
	const struct ruling *ruling = (const struct ruling *)bytes;
	size_t hook_at = page_up(ruling_size(ruling));

	if (!policy)
		return NULL;
	*policy = (struct policy){
		.ruling = ruling,
		.subject = {record->uid, record->group_count, record->groups, record->program,
			    &record->modules[module].license},
		.file_size = size,
		.own_size = own_size,
		.memos = (struct memo *)((uint8_t *)policy + memos_at),
	};
	if (hook_at >= size)
		return policy;
	policy->hook = hook_load(file, hook_at, bytes + hook_at, size - hook_at);
	return policy->hook ? policy : NULL;
}

static bool take_policy(struct docket *docket, uint32_t module, size_t rank, int file)
{
	struct policy *policy = newest ? newest->policies[module][rank] : NULL;
	size_t size;
	const uint8_t *bytes = heap_view(file, &size);

	if (!bytes)
		return false;
	if (!size) {
		SYS(munmap, bytes, PAGE);
		return true;
	}
	if (policy && policy->file_size == size && !memcmp(policy->ruling, bytes, size))
		SYS(munmap, bytes, size);
	else
		policy = policy_new(module, file, bytes, size);
	if (!policy)
		return false;
	policy->users++;
	docket->policies[module][rank] = policy;
	docket->judges_syscalls |= ruling_judges_syscalls(policy->ruling);
	return true;
}

static void free_unused(void)
{
	for (struct docket **link = &newest; *link;) {
		struct docket *docket = *link;

		if (docket->users || docket == newest) {
			link = &docket->older;
			continue;
		}
		*link = docket->older;
		for (uint32_t i = 0; i < module_count(); i++)
			for (size_t rank = 0; rank < DOCKET_POLICIES; rank++)
				policy_drop(docket->policies[i][rank]);
		SYS(munmap, docket, sizeof(*docket));
	}
}

/* A failure ends the handle, so it frees nothing. */
bool docket_publish(uint32_t generation, const int *files)
{
	struct docket *docket = heap_allocate(sizeof(*docket));
	bool whole = true;

	if (!docket)
		return false;
	bare_lock(&lock);
	for (uint32_t i = 0; i < module_count(); i++, files += MODULE_FILES)
		for (size_t rank = 0; whole && rank < DOCKET_POLICIES; rank++)
			whole = take_policy(docket, i, rank, files[MODULE_RULING + rank]);
	if (whole) {
		docket->generation = generation;
		docket->older = newest;
		newest = docket;
		free_unused();
	}
	bare_unlock(&lock);
	return whole;
}

static void exchange(struct worker *worker, bool take)
{
	bare_lock(&lock);
	if (worker->docket)
		worker->docket->users--;
	worker->docket = take ? newest : NULL;
	newest->users += take;
	free_unused();
	bare_unlock(&lock);
}

void docket_take(struct worker *worker)
{
	exchange(worker, true);
}

void docket_release(struct worker *worker)
{
	exchange(worker, false);
}

unsigned docket_recall(const struct policy *policy, uint32_t callee, uint32_t step)
{
	uint32_t at = __atomic_load_n(&policy->first_memo[callee], __ATOMIC_ACQUIRE);
	unsigned kinds = 0;

	for (; at; at = policy->memos[at].next)
		if (policy->memos[at].step == step)
			kinds |= policy->memos[at].kind;
	return kinds;
}

void docket_remember(struct policy *policy, uint32_t callee, uint32_t step, enum memo_kind kind)
{
	bare_lock(&lock);
	if (policy->memo_count + 1 < MEMOS_MAX) {
		uint32_t at = ++policy->memo_count;

		policy->memos[at] = (struct memo){policy->first_memo[callee], step, kind};
		__atomic_store_n(&policy->first_memo[callee], at, __ATOMIC_RELEASE);
	}
	bare_unlock(&lock);
}

void docket_before_fork(void)
{
	bare_lock(&lock);
}

void docket_after_fork(bool child)
{
	if (child) {
		for (struct docket *docket = newest; docket; docket = docket->older)
			docket->users = 0;
		free_unused();
	}
	bare_unlock(&lock);
}
