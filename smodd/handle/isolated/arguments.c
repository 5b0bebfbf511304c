#include "smodd/handle/isolated/arguments.h"

#include "smodd/handle/isolated/forward.h"

/* With this bit a pointer leads nowhere, should the library follow one that it ought not to. */
#define OPAQUE_BIT (1UL << 62)

/* Entries are only added, and are complete before they are counted. */
static struct callback callbacks[THUNKS_MAX];
static uint32_t callback_count;

static struct call *call_of(struct cargo *cargo)
{
	return (struct call *)cargo;
}

struct callback arguments_callback(uint32_t thunk)
{
	return callbacks[thunk];
}

static uint64_t bind_callback(struct cargo *cargo, const struct plan_value *value, uint64_t address)
{
	uint32_t count = __atomic_load_n(&callback_count, __ATOMIC_ACQUIRE), thunk = 0;

	while (thunk < lesser(count, THUNKS_MAX) &&
	       (callbacks[thunk].address != address ||
		__atomic_load_n(&callbacks[thunk].record, __ATOMIC_ACQUIRE) != value->first))
		thunk++;
	if (thunk == count)
		thunk = __atomic_fetch_add(&callback_count, 1, __ATOMIC_RELAXED);
	if (thunk >= THUNKS_MAX)
		return cargo_fail(cargo, CARGO_FULL, value,
				  "is one more than the 4096 callbacks that a program may have");
	callbacks[thunk].address = address;
	__atomic_store_n(&callbacks[thunk].record, value->first, __ATOMIC_RELEASE);
	return (uint64_t)arguments_thunks + (uint64_t)thunk * THUNK_SIZE;
}

static uint64_t receive(struct cargo *cargo, const struct plan_value *value, uint64_t word)
{
	switch (value->kind) {
	case PLAN_TOKEN:
		return (uint64_t)tokens_take(&call_of(cargo)->holder, cargo, value, word);
	case PLAN_OPAQUE:
		return word >= PAGE && word < USER_END ? word | OPAQUE_BIT : word;
	case PLAN_CALLBACK:
		return word ? bind_callback(cargo, value, word) : 0;
	default:
		if (!forward_pass((int)word))
			cargo_fail(cargo, CARGO_BAD_SIZE, value, "is too high for a descriptor");
		return word;
	}
}

static uint64_t send(struct cargo *cargo, const struct plan_value *value, uint64_t word)
{
	struct call *call = call_of(cargo);

	switch (value->kind) {
	case PLAN_TOKEN:
		return tokens_give(call->is_callback ? &call->holder : NULL, cargo, value,
				   (void *)word);
	case PLAN_KEPT:
		return tokens_of_kept(value, (void *)word);
	case PLAN_RETURNED:
		return value->flags & PLAN_OWNED ? 0 : tokens_number(cargo, value, (void *)word);
	case PLAN_OPAQUE:
		/* A real address here is the library's own, and must not leave. */
		if (word >= PAGE && word < USER_END)
			return 0;
		return (word ^ OPAQUE_BIT) < USER_END ? word ^ OPAQUE_BIT : word;
	default:
		return word;
	}
}

static uint8_t *window(struct cargo *cargo, size_t size)
{
	(void)size;
	return call_of(cargo)->window;
}

static uint8_t *keep(struct cargo *cargo, const struct plan_value *value, uint64_t address,
		     uint64_t token)
{
	return tokens_keep(&call_of(cargo)->holder, cargo, value, address, token);
}

static void release(void *memory)
{
	library->release(memory);
}

void arguments_open(struct call *call, const struct smod_end *end, uint8_t *window_start,
		    uint64_t thread)
{
	static const struct cargo_side side = {send, receive, window, keep, release, NULL};

	cargo_open(&call->cargo, plan, &side, end);
	call->holder.thread = thread;
	call->holder.first = call->holder.lent_count = 0;
	call->window = window_start;
	call->is_callback = call->abandoned = false;
}
