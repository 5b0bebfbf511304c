#include "client-sdk/runtime/link.h"

#include <fcntl.h>
#include <linux/close_range.h>
#include <poll.h>
#include <sys/mman.h>
#include <sys/resource.h>

#include "client-sdk/runtime/region.h"
#include "client-sdk/runtime/thread.h"
#include "kernel/user/packet.h"

/* Below the limit of select(), so that the descriptor table stays small. */
#define FILES_CEILING 1024
#define FILES_KEPT 4

const struct program_note *link_program;
const struct r_debug *link_libraries;
const struct smod_board *link_board;

static const struct program_module *first_module;
static struct bare_lock lock;

static struct link_files *own_files(void)
{
	return &thread_self()->process->files;
}

struct span link_open(const struct program_module *first, int board_file)
{
	long page = SYS(mmap, 0, PAGE, PROT_READ, MAP_SHARED, board_file, 0);

	if (page < 0)
		link_stop(EXIT_NO_SESSION, "cannot map the session's board (errno %ld)", -page);
	first_module = first;
	link_board = (const struct smod_board *)page;
	return (struct span){(uint64_t)page, (uint64_t)page + PAGE};
}

noreturn void link_stop(int status, const char *format, ...)
{
	static long speaker;
	char line[BOOTSTRAP_REASON_SIZE + 16] = "smod: ";
	size_t length = strlen(line);
	uint64_t all = ~0UL;
	long self = SYS(getpid);
	va_list arguments;

	SYS(rt_sigprocmask, SIG_SETMASK, &all, 0, sizeof(all));
	/* One line, however many threads have the same news. A vfork child speaks for itself. */
	if (__atomic_exchange_n(&speaker, self, __ATOMIC_ACQ_REL) == self)
		for (;;)
			SYS(pause);
	va_start(arguments, format);
	length += bare_vformat(line + length, sizeof(line) - length, format, arguments);
	va_end(arguments);
	line[length++] = '\n';
	SYS(write, 2, line, length);
	bare_exit(status);
}

void link_require(const struct smod_session *session, long result, const char *what)
{
	if (result == -EACCES && session->answer.status)
		link_stop(session->answer.status, "%s", session->answer.reason);
	if (result < 0)
		link_stop(EXIT_NO_SESSION, "cannot %s (errno %ld)", what, -result);
}

noreturn void link_lost(void)
{
	int status = __atomic_load_n(&link_board->status, __ATOMIC_ACQUIRE);

	if (status)
		link_stop(status, "%s", link_board->reason);
	link_stop(EXIT_NO_SESSION, "%s@%u: the handle process has died; check the daemon's log",
		  first_module->name, first_module->version);
}

void link_check(void)
{
	struct pollfd control = {.fd = own_files()->control};

	if (__atomic_load_n(&link_board->status, __ATOMIC_RELAXED) ||
	    (SYS(poll, &control, 1, 0) > 0 && control.revents & POLLHUP))
		link_lost();
}

void link_lock(void)
{
	bare_lock(&lock);
}

void link_unlock(void)
{
	bare_unlock(&lock);
}

long link_order_locked(const struct smod_order *orders, size_t count, const int *files,
		       size_t file_count)
{
	int control = own_files()->control;
	long result = packet_send(control, orders, count * sizeof(*orders), files, file_count);
	int64_t answer = 0;

	if (result == -EBADF || result == -ENOTSOCK)
		link_stop(EXIT_NO_SESSION,
			  "the program closed its session's descriptor %d without the C library",
			  control);
	if (result == -EPIPE || result == -ECONNRESET)
		link_lost();
	if (result < 0)
		return result;
	do
		result = SYS(read, control, &answer, sizeof(answer));
	while (result == -EINTR);
	if (result != sizeof(answer))
		link_lost();
	return answer;
}

long link_order(const struct smod_order *orders, size_t count, const int *files, size_t file_count)
{
	long result;

	link_lock();
	result = link_order_locked(orders, count, files, file_count);
	link_unlock();
	return result;
}

int link_move_aside(int file)
{
	struct rlimit limit = {FILES_CEILING, FILES_CEILING};
	long floor, moved;

	SYS(getrlimit, RLIMIT_NOFILE, &limit);
	floor = (long)lesser(limit.rlim_cur, FILES_CEILING) - FILES_KEPT;
	do {
		moved = SYS(fcntl, file, F_DUPFD_CLOEXEC, floor);
		floor /= 2;
	} while (moved < 0 && floor > 2);
	if (moved < 0)
		return file;
	SYS(close, file);
	return (int)moved;
}

static long close_around(const struct link_files *files, const long *argument)
{
	uint64_t kept[] = {lesser(files->control, files->memory),
			   greater(files->control, files->memory)};
	uint64_t first = (uint32_t)argument[0], last = (uint32_t)argument[1];
	long result = first > last ? -EINVAL : 0;

	for (size_t i = 0; i < COUNT_OF(kept) && !result; i++) {
		if (kept[i] < first || kept[i] > last)
			continue;
		if (kept[i] > first)
			result = SYS(close_range, first, kept[i] - 1, argument[2]);
		first = kept[i] + 1;
	}
	return result || first > last ? result : SYS(close_range, first, last, argument[2]);
}

static int *kept_as(struct link_files *files, long number)
{
	if ((int)number == files->control)
		return &files->control;
	return (int)number == files->memory ? &files->memory : NULL;
}

bool link_guard(long number, const long *argument, long *result)
{
	struct link_files *files = own_files();
	int *wanted;

	if (number == SYS_close_range) {
		*result = close_around(files, argument);
		return true;
	}
	if (kept_as(files, argument[0])) {
		*result = -EBADF;
		return true;
	}
	wanted = number == SYS_close ? NULL : kept_as(files, argument[1]);
	if (!wanted)
		return false;
	region_lock();
	link_lock();
	*wanted = link_move_aside(*wanted);
	link_unlock();
	region_unlock();
	*result = -EMFILE;
	return *wanted == (int)argument[1];
}
