#include "smodd/handle/custody.h"

#include "smodd/handle/docket.h"

static uint64_t word_at(uint64_t address)
{
	uint64_t word = 0;

	worker_read(&word, address, sizeof(word));
	return word;
}

/* A call has returned if the stack has shrunk past it, or has another return address there. */
static void forget_returned(struct custody *custody, uint64_t lowest)
{
	for (; custody->depth; custody->depth--) {
		const struct custody_call *call = &custody->calls[custody->depth - 1];

		if (call->stack >= lowest && word_at(call->stack) == call->return_address)
			break;
	}
}

bool custody_is_kept(const struct worker *worker)
{
	return record->module_count > 1 && worker->docket->judges_syscalls;
}

void custody_enter(struct worker *worker, const struct module *module, bool from_client)
{
	struct custody *custody = &worker->custody;
	uint64_t stack = worker->gate.registers.r[REG_RSP];
	struct custody_call *last;

	if (!custody_is_kept(worker))
		return;
	/* A module's tail call leaves the stack as its own call found it. */
	forget_returned(custody, stack + from_client);
	last = custody->depth ? &custody->calls[custody->depth - 1] : NULL;
	if (last && last->module == module && !from_client)
		return;
	if (custody->depth == CUSTODY_DEPTH)
		memmove(custody->calls, custody->calls + 1, --custody->depth * sizeof(*last));
	custody->calls[custody->depth++] =
		(struct custody_call){module, stack, word_at(stack), from_client};
}

static size_t add(const struct module **modules, size_t count, const struct module *module)
{
	for (size_t i = 0; i < count; i++)
		if (modules[i] == module)
			return count;
	modules[count] = module;
	return count + 1;
}

size_t custody_list(struct worker *worker, const struct module *modules[CUSTODY_DEPTH + 1])
{
	struct custody *custody = &worker->custody;
	const uint64_t *r = worker->gate.registers.r;
	const struct placed *site = module_section_at(r[REG_RIP]);
	size_t count = site ? add(modules, 0, site->module) : 0;

	forget_returned(custody, r[REG_RSP]);
	for (size_t i = custody->depth; i--;) {
		count = add(modules, count, custody->calls[i].module);
		if (custody->calls[i].from_client)
			break;
	}
	return custody->depth || !worker->module ? count : add(modules, count, worker->module);
}
