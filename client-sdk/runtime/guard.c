#include "client-sdk/runtime/guard.h"

#include <sys/prctl.h>

#include "client-sdk/runtime/link.h"
#include "client-sdk/runtime/signals.h"

extern const char runtime_text[], runtime_text_end[];

static const volatile struct smod_board *watched;

void guard_open(void)
{
	if (!link_program || !(link_program->flags & PROGRAM_LIBC_MODULE))
		return;
	watched = link_board;
	signals_catch_quietly(SIGSYS);
	guard_thread();
}

void guard_thread(void)
{
	if (watched && SYS(prctl, PR_SET_SYSCALL_USER_DISPATCH, PR_SYS_DISPATCH_ON, runtime_text,
			   runtime_text_end - runtime_text, &watched->blocks_syscalls) < 0)
		link_stop(
			EXIT_NO_SESSION,
			"cannot watch the program's system calls; that needs Linux 5.11 or later");
}

void guard_check(long number)
{
	const struct program_module *module;

	if (!watched || !watched->blocks_syscalls)
		return;
	module = &link_program->modules[watched->blocking_module];
	link_order(&(struct smod_order){.kind = ORDER_REPORT_SYSCALL, .flags = (uint64_t)number}, 1,
		   NULL, 0);
	link_stop(EXIT_DENIED,
		  "%s@%u: system call %ld, made by the program itself, denied by policy \"%s\"",
		  module->name, module->version, number, module->policy);
}
