#include "smodd/session/filter.h"

#include <linux/futex.h>
#include <sched.h>
#include <seccomp.h>
#include <signal.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <time.h>

#include "common/cleanup.h"
#include "kernel/linux/uapi/smod.h"

static const int allowed[] = {
	/* Its own memory. */
	SCMP_SYS(mmap),
	SCMP_SYS(munmap),
	SCMP_SYS(mprotect),
	SCMP_SYS(mremap),
	SCMP_SYS(mlock2),
	/* Descriptors that it was given. Not sendmsg, which can name an address. */
	SCMP_SYS(read),
	SCMP_SYS(write),
	SCMP_SYS(pread64),
	SCMP_SYS(pwrite64),
	SCMP_SYS(lseek),
	SCMP_SYS(copy_file_range),
	SCMP_SYS(ftruncate),
	SCMP_SYS(recvmsg),
	SCMP_SYS(accept4),
	SCMP_SYS(poll),
	SCMP_SYS(close),
	/* Its own threads. */
	SCMP_SYS(arch_prctl),
	SCMP_SYS(sigaltstack),
	SCMP_SYS(rt_sigreturn),
	SCMP_SYS(restart_syscall),
	SCMP_SYS(timer_settime),
	SCMP_SYS(timer_delete),
	SCMP_SYS(exit),
	SCMP_SYS(exit_group),
};

/* With other arguments these reach other processes: a futex's owner, a process's CPU clock. */
static const struct narrow_rule {
	int number;
	unsigned argument;
	uint64_t value;
} allowed_with[] = {
	{SCMP_SYS(futex), 1, FUTEX_WAIT},
	{SCMP_SYS(futex), 1, FUTEX_WAKE},
	{SCMP_SYS(futex), 1, FUTEX_WAIT_PRIVATE},
	{SCMP_SYS(futex), 1, FUTEX_WAKE_PRIVATE},
	{SCMP_SYS(ioctl), 1, SMOD_SESSION_INFO},
	{SCMP_SYS(ioctl), 1, SMOD_CALL},
	{SCMP_SYS(clone), 0, HANDLE_THREAD_FLAGS},
	{SCMP_SYS(clone), 0, HANDLE_FORK_FLAGS},
	{SCMP_SYS(prctl), 0, PR_SET_SYSCALL_USER_DISPATCH},
	{SCMP_SYS(timer_create), 0, CLOCK_MONOTONIC},
	{SCMP_SYS(clock_gettime), 0, CLOCK_MONOTONIC},
	{SCMP_SYS(clock_gettime), 0, CLOCK_REALTIME},
};

/* An isolated module's C library runs on these too. */
static const int isolated_allowed[] = {
	SCMP_SYS(madvise),   SCMP_SYS(mlock),	     SCMP_SYS(munlock),
	SCMP_SYS(getrandom), SCMP_SYS(gettid),	     SCMP_SYS(sched_yield),
	SCMP_SYS(nanosleep), SCMP_SYS(gettimeofday), SCMP_SYS(time),
};

static const struct narrow_rule isolated_allowed_with[] = {
	{SCMP_SYS(futex), 1, FUTEX_WAIT_BITSET | FUTEX_CLOCK_REALTIME},
	{SCMP_SYS(futex), 1, FUTEX_WAIT_BITSET_PRIVATE},
	{SCMP_SYS(futex), 1, FUTEX_WAIT_BITSET_PRIVATE | FUTEX_CLOCK_REALTIME},
	{SCMP_SYS(sched_getaffinity), 0, 0},
	{SCMP_SYS(clock_gettime), 0, CLOCK_PROCESS_CPUTIME_ID},
	{SCMP_SYS(clock_gettime), 0, CLOCK_THREAD_CPUTIME_ID},
	{SCMP_SYS(clock_nanosleep), 0, CLOCK_MONOTONIC},
	{SCMP_SYS(clock_nanosleep), 0, CLOCK_REALTIME},
};

/* Returns 0 or -errno, like libseccomp. */
static int add_rules(scmp_filter_ctx filter, const int *numbers, size_t count,
		     const struct narrow_rule *narrow, size_t narrow_count)
{
	int result = 0;

	for (size_t i = 0; i < count && !result; i++)
		result = seccomp_rule_add(filter, SCMP_ACT_ALLOW, numbers[i], 0);
	for (size_t i = 0; i < narrow_count && !result; i++)
		result = seccomp_rule_add(
			filter, SCMP_ACT_ALLOW, narrow[i].number, 1,
			SCMP_CMP(narrow[i].argument, SCMP_CMP_EQ, narrow[i].value, 0));
	return result;
}

int filter_build(struct uplink_setup *setup, bool isolated, struct error *error)
{
	AUTO_CLOSE int file = memfd_create("filter", MFD_CLOEXEC);
	scmp_filter_ctx filter = seccomp_init(SCMP_ACT_ERRNO(EPERM));
	int result = file >= 0 && filter ? 0 : -ENOMEM;
	ssize_t size;

	if (!result)
		result = add_rules(filter, allowed, COUNT_OF(allowed), allowed_with,
				   COUNT_OF(allowed_with));
	if (!result && isolated)
		result = add_rules(filter, isolated_allowed, COUNT_OF(isolated_allowed),
				   isolated_allowed_with, COUNT_OF(isolated_allowed_with));
	if (!result)
		result = seccomp_export_bpf(filter, file);
	seccomp_release(filter);
	errno = result ? -result : E2BIG;
	size = result ? -1 : pread(file, setup->filter, sizeof(setup->filter), 0);
	if (size <= 0 || (size_t)size == sizeof(setup->filter))
		return error_system(error, "cannot build the handle's seccomp filter");
	setup->filter_length = (uint32_t)((size_t)size / sizeof(setup->filter[0]));
	return 0;
}
