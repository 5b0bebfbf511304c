#include "smodd/handle/isolated/forward.h"

#include <fcntl.h>
#include <linux/limits.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/uio.h>
#include <sys/utsname.h>

#include "kernel/isolated/line.h"
#include "smodd/handle/isolated/serve.h"

#define DESCRIPTORS_MAX (1 << 20)
#define TRANSFER_MAX (LINE_WINDOW_SIZE / 2)
#define ERRNO_MAX 4095

/*
 * A letter for each argument:
 *   -  a number                       d  a descriptor that the call acts on
 *   s  a string                       0  a pointer that must be null
 *   i  a buffer to read, whose size is the next argument
 *   o  the same, to fill as far as the result says
 *   I, O, B  a buffer of the fixed size: to read, to fill, or both
 */
static const struct shape {
	uint16_t number;
	char arguments[7];
	bool opens;
	uint16_t fixed_size;
} shapes[] = {
	{SYS_read, "do-", false, 0},
	{SYS_write, "di-", false, 0},
	{SYS_pread64, "do--", false, 0},
	{SYS_pwrite64, "di--", false, 0},
	{SYS_recvfrom, "do--00", false, 0},
	{SYS_sendto, "di--0-", false, 0},
	{SYS_getdents64, "do-", false, 0},
	{SYS_lseek, "d--", false, 0},
	{SYS_close, "d", false, 0},
	{SYS_dup, "d", true, 0},
	{SYS_fstat, "dO", false, sizeof(struct stat)},
	{SYS_ftruncate, "d-", false, 0},
	{SYS_fsync, "d", false, 0},
	{SYS_fdatasync, "d", false, 0},
	{SYS_flock, "d-", false, 0},
	{SYS_fchmod, "d-", false, 0},
	{SYS_fchown, "d--", false, 0},
	{SYS_shutdown, "d-", false, 0},

	{SYS_open, "s--", true, 0},
	{SYS_openat, "-s--", true, 0},
	{SYS_stat, "sO", false, sizeof(struct stat)},
	{SYS_lstat, "sO", false, sizeof(struct stat)},
	{SYS_newfstatat, "-sO-", false, sizeof(struct stat)},
	{SYS_access, "s-", false, 0},
	{SYS_faccessat, "-s-", false, 0},
	{SYS_readlink, "so-", false, 0},
	{SYS_getcwd, "o-", false, 0},
	{SYS_unlink, "s", false, 0},
	{SYS_unlinkat, "-s-", false, 0},
	{SYS_rename, "ss", false, 0},
	{SYS_mkdir, "s-", false, 0},
	{SYS_rmdir, "s", false, 0},
	{SYS_chmod, "s-", false, 0},
	{SYS_socket, "---", true, 0},
	{SYS_connect, "-i-", false, 0},
	{SYS_uname, "O", false, sizeof(struct utsname)},
	{SYS_getppid, "", false, 0},
	{SYS_getuid, "", false, 0},
	{SYS_geteuid, "", false, 0},
	{SYS_getgid, "", false, 0},
	{SYS_getegid, "", false, 0},
};

static uint8_t passed[DESCRIPTORS_MAX / 8];

bool forward_pass(int descriptor)
{
	if (descriptor >= 0 && descriptor < DESCRIPTORS_MAX)
		__atomic_fetch_or(&passed[descriptor / 8], 1 << descriptor % 8, __ATOMIC_RELAXED);
	return descriptor < DESCRIPTORS_MAX;
}

static bool is_passed(int descriptor)
{
	return descriptor >= 0 && descriptor < DESCRIPTORS_MAX &&
	       passed[descriptor / 8] >> descriptor % 8 & 1;
}

/* The one part of a vector that is sent, since a short transfer is always allowed. */
static void pick_part(struct gate_call *call)
{
	const struct iovec *part = (const struct iovec *)call->argument[1];
	long left = call->argument[2];

	for (; left > 1 && !part->iov_len; left--)
		part++;
	call->number = call->number == SYS_readv ? SYS_read : SYS_write;
	call->argument[1] = left > 0 ? (long)part->iov_base : 0;
	call->argument[2] = left > 0 ? (long)part->iov_len : 0;
}

/* Rewrites the call as a simpler one where it can. NULL if its arguments are unknown. */
static const struct shape *shape_of(struct gate_call *call)
{
	static const struct shape setting = {SYS_fcntl, "d--", false, 0};
	static const struct shape locking = {SYS_fcntl, "d-B", false, sizeof(struct flock)};
	static const struct shape terminal = {SYS_ioctl, "d-O", false, 36};
	long *a = call->argument;

	if (call->number == SYS_readv || call->number == SYS_writev)
		pick_part(call);
	if (call->number == SYS_newfstatat && a[3] & AT_EMPTY_PATH && !*(const char *)a[1])
		*call = (struct gate_call){SYS_fstat, {a[0], a[2]}};
	if (call->number == SYS_fcntl && a[1] >= F_GETFD && a[1] <= F_SETLKW)
		return a[1] >= F_GETLK ? &locking : &setting;
	if (call->number == SYS_ioctl && a[1] == TCGETS)
		return &terminal;
	for (size_t i = 0; i < COUNT_OF(shapes); i++)
		if (shapes[i].number == call->number)
			return &shapes[i];
	return NULL;
}

enum judge_fallback forward_fallback(const struct gate_call *call)
{
	struct gate_call simple = *call;
	const struct shape *shape = shape_of(&simple);

	return shape && shape->arguments[0] == 'd' && is_passed((int)call->argument[0])
		       ? FALLBACK_PERMIT_THIS_ONE
		       : FALLBACK_FAIL;
}

static uint64_t size_of(const struct shape *shape, size_t index, long *argument)
{
	switch (shape->arguments[index]) {
	case 's':
		return lesser(strlen((const char *)argument[index]) + 1, PATH_MAX + 1);
	case 'i':
	case 'o':
		argument[index + 1] = (long)lesser((uint64_t)argument[index + 1], TRANSFER_MAX);
		return (uint64_t)argument[index + 1];
	default:
		return shape->fixed_size;
	}
}

/* The client may lie about the result, but can't make it larger than the buffer. */
static long exchange(struct thread *thread, const struct shape *shape, struct gate_call *call)
{
	struct line_syscall request = {.call.number = call->number, .size = sizeof(request)};
	uint64_t sizes[6] = {0};
	long result;

	for (size_t i = 0; shape->arguments[i]; i++) {
		char kind = shape->arguments[i];

		if (kind == '0' && call->argument[i])
			return -ENOSYS;
		if (kind == '-' || kind == 'd' || !call->argument[i]) {
			request.call.argument[i] = call->argument[i];
			continue;
		}
		sizes[i] = size_of(shape, i, call->argument);
		if (kind != 'o' && kind != 'O')
			memcpy(thread->window + request.size, (void *)call->argument[i], sizes[i]);
		request.call.argument[i] = (long)request.size;
		request.pointers |= 1U << i;
		request.size += sizes[i] + -sizes[i] % 8;
	}
	memcpy(thread->window, &request, sizeof(request));
	if (!serve_ask(thread, CHANNEL_SYSCALL))
		return -EIO;
	result = (long)line_message(&thread->worker.end)->subject;
	for (size_t i = 0; result >= 0 && shape->arguments[i]; i++) {
		char kind = shape->arguments[i];

		if ((kind == 'i' || kind == 'o') && (uint64_t)result > sizes[i])
			return -EIO;
		if (call->argument[i] && (kind == 'o' || kind == 'O' || kind == 'B'))
			memcpy((void *)call->argument[i], thread->window + request.call.argument[i],
			       kind == 'o' ? (uint64_t)result : sizes[i]);
	}
	return result < -ERRNO_MAX ? -EIO : result;
}

long forward_syscall(struct thread *thread, const struct gate_call *call)
{
	struct gate_call simple = *call;
	const struct shape *shape = shape_of(&simple);
	int descriptor = (int)call->argument[0];
	long result;

	if (!shape)
		return -ENOSYS;
	if (call->number == SYS_close && is_passed(descriptor))
		__atomic_fetch_and(&passed[descriptor / 8], ~(1 << descriptor % 8),
				   __ATOMIC_RELAXED);
	result = exchange(thread, shape, &simple);
	if (shape->opens && result < DESCRIPTORS_MAX)
		forward_pass((int)result);
	return result;
}

long worker_ask_output(struct worker *worker, int file, const void *bytes, size_t size)
{
	struct thread *thread = (struct thread *)worker;

	if (!thread->call)
		return -EBADF;
	return forward_syscall(thread,
			       &(struct gate_call){SYS_write, {file, (long)bytes, (long)size}});
}
