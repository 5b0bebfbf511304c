/* The session's start, its forks and its end. */
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/time.h>

#include "client-sdk/runtime/isolated/lines.h"
#include "client-sdk/runtime/isolated/session.h"
#include "kernel/isolated/frame.h"
#include "kernel/smod.h"
#include "kernel/user/packet.h"

/* A key in a TPM takes seconds to unseal, and others may be in line. */
#define START_SECONDS 60

/* Far from the numbers that programs count on, and below the limit of select(). */
#define FILES_FLOOR 900

#define CLOSED "the program has closed its session's descriptors"

extern char runtime_data[], runtime_end[];
void runtime_start(const struct stub_start *start);

struct stub_start session_program;

/* A program may close a descriptor, and get its number again for something else. */
static struct kept_file {
	int number;
	uint64_t inode;
} control, memory;

static const struct smod_board *board;
static const struct bootstrap_answer *last_words;
static bool *is_own_process; /* a fork wipes it */
static struct bare_lock lock;

enum {
	CHILD_MEMORY,
	HANDLE_END,
	CHILD_END,
	FORK_FILES,
};

static int fork_files[FORK_FILES];
static bool handle_has_forked;

static noreturn void say(int status, const char *line)
{
	static long speaker;
	char text[BOOTSTRAP_REASON_SIZE + 16];
	uint64_t all = ~0UL;
	long self = SYS(getpid);

	SYS(rt_sigprocmask, SIG_SETMASK, &all, 0, sizeof(all));
	if (__atomic_exchange_n(&speaker, self, __ATOMIC_ACQ_REL) == self)
		for (;;)
			SYS(pause);
	SYS(write, 2, text, bare_format(text, sizeof(text), "smod: %s\n", line));
	bare_exit(status);
}

noreturn void session_stop(const char *text)
{
	const struct program_module *module = session_program.stub->module;
	char line[BOOTSTRAP_REASON_SIZE];

	bare_format(line, sizeof(line), "%s@%u: %s", module->name, module->version, text);
	say(EXIT_NO_SESSION, line);
}

static uint64_t inode_of(int number)
{
	struct stat status = {0};

	SYS(fstat, number, &status);
	return status.st_ino;
}

static bool is_intact(void)
{
	return inode_of(control.number) == control.inode && inode_of(memory.number) == memory.inode;
}

noreturn void session_lost(void)
{
	if (board->status)
		say(board->status, board->reason);
	if (last_words->status)
		say(last_words->status, last_words->reason);
	session_stop(is_intact() ? "the handle process has died; check the daemon's log" : CLOSED);
}

void session_check(void)
{
	struct pollfd link = {.fd = control.number};

	if (board->status || !is_intact() || (SYS(poll, &link, 1, 0) > 0 && link.revents))
		session_lost();
}

void session_check_process(void)
{
	if (!*is_own_process)
		session_stop(
			"this child has no handle; only fork() gives one, if the limits allow");
}

static void *map(size_t size, int protection, int flags, int file, uint64_t offset)
{
	long address = SYS(mmap, 0, size, protection, flags, file, offset);

	if (address < 0)
		session_stop("cannot map memory; raise the limit on it");
	return (void *)address;
}

void *session_map(uint64_t offset, size_t size)
{
	session_check();
	return map(size, PROT_READ | PROT_WRITE, MAP_SHARED, memory.number, offset);
}

static long give_order(enum order_kind kind, uint64_t flags, const int *files, size_t count)
{
	const struct smod_order order = {.kind = kind, .flags = flags};
	long result = packet_send(control.number, &order, sizeof(order), files, count);
	int64_t answer = 0;

	if (result < 0 || kind == ORDER_GREET)
		return result;
	do
		result = SYS(read, control.number, &answer, sizeof(answer));
	while (result == -EINTR);
	return result == sizeof(answer) ? answer : -EPIPE;
}

void session_attach(uint32_t number)
{
	uint64_t all = ~0UL, mask = 0;
	long result;

	/* A handler that called the module would find the lock taken. */
	SYS(rt_sigprocmask, SIG_SETMASK, &all, &mask, sizeof(all));
	bare_lock(&lock);
	result = give_order(ORDER_ATTACH, number, NULL, 0);
	bare_unlock(&lock);
	SYS(rt_sigprocmask, SIG_SETMASK, &mask, 0, sizeof(mask));
	if (result == -EPIPE || result == -ECONNRESET)
		session_lost();
	if (result < 0)
		session_stop(
			"the handle cannot start a thread; check the limits on tasks and memory");
}

static void keep(struct kept_file *file, int number)
{
	long moved = SYS(fcntl, number, F_DUPFD_CLOEXEC, FILES_FLOOR);

	if (moved >= 0)
		SYS(close, number);
	file->number = moved < 0 ? number : (int)moved;
	file->inode = inode_of(file->number);
}

static void take_files(int control_file, int memory_file)
{
	keep(&control, control_file);
	keep(&memory, memory_file);
	last_words = map(PAGE, PROT_READ, MAP_SHARED, memory.number, LINE_LAST_WORDS);
	*is_own_process = true;
}

/* A failure matters only to a child that calls the module. */
static void before_fork(void)
{
	const int on = 1;

	bare_lock(&lock);
	fork_files[HANDLE_END] = fork_files[CHILD_END] = -1;
	fork_files[CHILD_MEMORY] = (int)SYS(memfd_create, "smod-memory", MFD_CLOEXEC);
	handle_has_forked = *is_own_process && is_intact() && fork_files[CHILD_MEMORY] >= 0 &&
			    !SYS(socketpair, AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0,
				 fork_files + HANDLE_END) &&
			    /* That is how the new handle learns the child's pid. */
			    !SYS(setsockopt, fork_files[HANDLE_END], SOL_SOCKET, SO_PASSCRED, &on,
				 sizeof(on)) &&
			    !give_order(ORDER_FORK, 0, fork_files, 2);
}

static void become_child(void)
{
	if (is_intact()) {
		SYS(close, control.number);
		SYS(close, memory.number);
	}
	lines_after_fork();
	if (!handle_has_forked)
		return;
	SYS(munmap, last_words, PAGE);
	take_files(fork_files[CHILD_END], fork_files[CHILD_MEMORY]);
	fork_files[CHILD_END] = fork_files[CHILD_MEMORY] = -1;
	give_order(ORDER_GREET, 0, NULL, 0);
}

static void on_fork(int moment)
{
	if (moment == STUB_BEFORE_FORK) {
		before_fork();
		return;
	}
	if (moment == STUB_IN_CHILD)
		become_child();
	for (size_t i = 0; i < FORK_FILES; i++)
		if (fork_files[i] >= 0)
			SYS(close, fork_files[i]);
	bare_unlock(&lock);
}

__attribute__((section(".text.entry"))) void runtime_start(const struct stub_start *start)
{
	struct timeval patience = {.tv_sec = START_SECONDS};
	struct smod_session session = {.daemon = start->daemon};

	if (SYS(mprotect, runtime_data, runtime_end - runtime_data, PROT_READ | PROT_WRITE) < 0)
		bare_exit(EXIT_NO_SESSION);
	SYS(close, start->runtime);
	session_program = *start;
	SYS(setsockopt, session.daemon, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof(patience));
	if (smod_find(&session, start->stub->module) < 0 || smod_start_session(&session) < 0) {
		if (session.answer.status)
			say(session.answer.status, session.answer.reason);
		session_stop("cannot get a session from smodd; check the daemon's log");
	}
	board = map(PAGE, PROT_READ, MAP_SHARED, session.board, 0);
	is_own_process = map(PAGE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
	SYS(madvise, is_own_process, PAGE, MADV_WIPEONFORK);
	take_files(session.control, session.memory);
	SYS(close, session.daemon);
	SYS(close, session.board);
	SYS(close, session.fill);
	lines_open();
	start->stub->enter = frame_enter;
	start->stub->on_fork = on_fork;
}
