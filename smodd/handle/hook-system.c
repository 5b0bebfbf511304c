/* The system that a hook sees: memory, clocks, and the program's ids and output. */
#include <asm/prctl.h>
#include <linux/futex.h>
#include <sys/mman.h>
#include <sys/uio.h>
#include <time.h>
#include <unistd.h>

#include "smodd/handle/hook-inside.h"
#include "smodd/handle/uplink.h"

#define NAP_MILLISECONDS 50

/* mmap always fails, which leaves malloc with this. Pages that it gives back return as zeros. */
static long move_break(struct hook *hook, uint64_t wanted)
{
	uint64_t from = page_up(hook->heap_end), to = page_up(wanted);
	long result = 0;

	if (wanted < hook->heap.start || wanted > hook->heap.end)
		return (long)hook->heap_end;
	if (to < from)
		result = SYS(munmap, to, from - to);
	if (to > from)
		result = SYS(mmap, from, to - from, PROT_READ | PROT_WRITE,
			     MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED, -1, 0);
	if (result >= 0)
		hook->heap_end = wanted;
	return (long)hook->heap_end;
}

static long protect(const struct hook *hook, const long *argument)
{
	uint64_t start = (uint64_t)argument[0], size = (uint64_t)argument[1];

	if (!span_has(hook->image, start) || size > hook->image.end - start ||
	    argument[2] != PROT_READ)
		return -EPERM;
	return SYS(mprotect, start, size, PROT_READ);
}

static long write_parts(long file, const struct iovec *parts, long count)
{
	long total = 0;

	if (file != STDOUT_FILENO && file != STDERR_FILENO)
		return -EBADF;
	for (long i = 0; i < count; i++) {
		long written = hook_output((int)file, parts[i].iov_base, parts[i].iov_len);

		if (written < 0)
			return total ? total : written;
		total += written;
		if ((size_t)written < parts[i].iov_len)
			break;
	}
	return total;
}

static long read_clock(long clock, struct timespec *time)
{
	bool real = clock == CLOCK_REALTIME || clock == CLOCK_REALTIME_COARSE;

	return SYS(clock_gettime, real ? CLOCK_REALTIME : CLOCK_MONOTONIC, time);
}

static long read_time(const struct gate_call *call)
{
	long *result = (long *)call->argument[0];
	struct timespec now = {0};

	read_clock(CLOCK_REALTIME, &now);
	if (result)
		result[0] = now.tv_sec;
	if (call->number == SYS_time)
		return now.tv_sec;
	if (result)
		result[1] = now.tv_nsec / 1000;
	return 0;
}

/* Without a length, until it counts as hung. */
static long sleep_for(const struct timespec *length)
{
	uint64_t now = bare_milliseconds(), end = UINT64_MAX;

	if (length && (uint64_t)length->tv_sec < INT32_MAX)
		end = now + 1 + (uint64_t)(length->tv_sec * 1000 + length->tv_nsec / 1000000);
	for (; now <= end; now = bare_milliseconds()) {
		hook_check_time();
		SYS(poll, NULL, 0, lesser(end - now + 1, NAP_MILLISECONDS));
	}
	return 0;
}

long hook_system_call(struct hook *hook, const struct gate_call *call)
{
	const long *a = call->argument;

	switch (call->number) {
	case SYS_brk:
		return move_break(hook, (uint64_t)a[0]);
	case SYS_mmap:
		return -ENOMEM;
	case SYS_mprotect:
		return protect(hook, a);
	case SYS_arch_prctl:
		if (a[0] != ARCH_SET_FS || hook->run)
			return -EINVAL;
		hook->thread_pointer = (uint64_t)a[1];
		hook_take_own_thread();
		return 0;
	case SYS_write:
		return write_parts(a[0], &(struct iovec){(void *)a[1], (size_t)a[2]}, 1);
	case SYS_writev:
		return write_parts(a[0], (const struct iovec *)a[1], a[2]);
	case SYS_clock_gettime:
		return read_clock(a[0], (struct timespec *)a[1]);
	case SYS_time:
	case SYS_gettimeofday:
		return read_time(call);
	case SYS_clock_nanosleep:
		return a[1] ? -EINVAL : sleep_for((const struct timespec *)a[2]);
	case SYS_pause:
		return sleep_for(NULL);
	case SYS_futex: /* There is nobody to wake, or to be woken by. */
		return (a[1] & FUTEX_CMD_MASK) == FUTEX_WAKE ? 0 : -EAGAIN;
	case SYS_set_tid_address: /* Locks take 0 for "no owner". */
	case SYS_gettid:
		return 1;
	case SYS_getpid:
		return uplink_client();
	case SYS_getuid:
	case SYS_geteuid:
		return record->uid;
	case SYS_getgid:
	case SYS_getegid:
		return record->groups[0];
	case SYS_tgkill:
		hook_abandon(CAUSE_HOOK_CRASHED, "it aborted");
	case SYS_exit:
	case SYS_exit_group:
		hook_abandon(CAUSE_HOOK_CRASHED, "it exited");
	default:
		return -EPERM;
	}
}
