/*
 * On whose behalf does a thread make a system call? Returns from one module to another pass no
 * gate, so each worker notes the calls that do, and later asks the stack which are still open.
 */
#ifndef HANDLE_CUSTODY_H
#define HANDLE_CUSTODY_H

#include "smodd/handle/module.h"

#define CUSTODY_DEPTH 32

struct worker;

struct custody {
	size_t depth;
	struct custody_call {
		const struct module *module;
		uint64_t stack, return_address;
		bool from_client;
	} calls[CUSTODY_DEPTH];
};

/* False while no rule needs it. */
bool custody_is_kept(const struct worker *worker);

/* The worker's registers are those with which the module is entered. */
void custody_enter(struct worker *worker, const struct module *module, bool from_client);

/* The module that the program called, and those that it is calling in turn; each once. */
size_t custody_list(struct worker *worker, const struct module *modules[CUSTODY_DEPTH + 1]);

#endif
