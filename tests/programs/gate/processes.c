/* fork, exec and what else a process does to itself. */
#include <fcntl.h>
#include <sched.h>
#include <spawn.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <sys/wait.h>

#include "scenario.h"

static int status_of(pid_t child)
{
	int status;

	CHECK(child > 0 && waitpid(child, &status, 0) == child && WIFEXITED(status));
	return WEXITSTATUS(status);
}

static void check_calls_work(void)
{
	char *memory = malloc(1 << 20);

	probe_fill(memory, 1 << 20, 1);
	CHECK(probe_sum(memory, 1 << 20) == 1 << 20);
	probe_free(memory);
	if (!fork())
		_exit((int)probe_twice(3));
	CHECK(wait(NULL) > 0);
}

static void own_memory(void)
{
	char local[100], *heap = malloc(100);
	int ends[2];
	pid_t child;

	probe_fill(local, 100, 1);
	probe_fill(heap, 100, 1);
	CHECK(!pipe(ends));
	child = fork();
	if (!child) {
		CHECK(read(ends[0], &child, 1) == 1 && probe_sum(heap, 100) == 100);
		probe_fill(local, 100, 3);
		probe_exported = 0;
		CHECK(probe_syscall(SYS_getpid, 0, 0, 0, 0, 0) == getpid());
		check_calls_work();
		free(heap);
		_exit((int)probe_sum(local, 10));
	}
	probe_fill(heap, 100, 2);
	CHECK(write(ends[1], "x", 1) == 1 && status_of(child) == 30);
	CHECK(probe_sum(local, 100) == 100 && probe_exported == 17);
	CHECK(wait(NULL) < 0 && errno == ECHILD);
	free(heap);
}

static long fork_here(long unused)
{
	(void)unused;
	return fork();
}

static void fork_within_calls(void)
{
	long child = probe_call(fork_here, 0) - 1;

	if (!child)
		_exit((int)probe_twice(4));
	CHECK(status_of((pid_t)child) == 8);
	child = probe_syscall(SYS_fork, 0, 0, 0, 0, 0);
	if (!child)
		_exit((int)probe_twice(5));
	CHECK(status_of((pid_t)child) == 10);
}

static int run_cloned(void *value)
{
	return (int)probe_twice((long)value);
}

static void spawning(void)
{
	static char stack[1 << 16];
	char *const arguments[] = {(char *)"sh", (char *)"-c", (char *)"exit 3", NULL}, line[20];
	FILE *pipe = popen("echo piped", "r"); /* NOLINT(cert-env33-c) */
	pid_t child;

	CHECK(fgets(line, sizeof(line), pipe) && !strcmp(line, "piped\n") && !pclose(pipe));
	CHECK(system("exit 2") == 2 << 8); /* NOLINT(cert-env33-c) */
	CHECK(!posix_spawn(&child, "/bin/sh", NULL, NULL, arguments, environ));
	CHECK(status_of(child) == 3);
	CHECK(posix_spawn(&child, "/missing", NULL, NULL, arguments, environ) == ENOENT);
	/* NOLINTBEGIN(clang-analyzer-*vfork,clang-analyzer-unix.Vfork) */
	child = vfork();
	if (!child) {
		probe_exported = (int)probe_twice(2);
		execv("/bin/sh", arguments);
		_exit(1);
	}
	/* NOLINTEND(clang-analyzer-*vfork,clang-analyzer-unix.Vfork) */
	CHECK(status_of(child) == 3 && probe_exported == 4);
	CHECK(status_of(clone(run_cloned, stack + sizeof(stack), SIGCHLD, (void *)6)) == 12);
	check_calls_work();
}

static void becoming_a_daemon(void)
{
	int ends[2];
	long result = 0;
	pid_t child;

	CHECK(!pipe(ends));
	child = fork();
	if (!child) {
		CHECK(!daemon(0, 0));
		usleep(50000);
		check_calls_work();
		result = probe_twice(21);
		_exit(write(ends[1], &result, sizeof(result)) < 0);
	}
	close(ends[1]);
	CHECK(!status_of(child) && read(ends[0], &result, sizeof(result)) > 0 && result == 42);
}

static void executing(void)
{
	char *const arguments[] = {(char *)"again", (char *)"executed", NULL};

	CHECK(probe_syscall(SYS_execve, (long)"/missing", (long)arguments, 0, 0, 0) == -ENOENT);
	check_calls_work();
	probe_syscall(SYS_execve, (long)"/proc/self/exe", (long)arguments, (long)environ, 0, 0);
	CHECK(0);
}

static void executed(void)
{
	char line[20] = "";
	FILE *own = fopen("/proc/self/cmdline", "r");

	CHECK(fread(line, 1, sizeof(line), own) == 15 && !strcmp(line, "again"));
	fclose(own);
	CHECK(probe_constructed == 1);
	puts("executing: done");
}

static void job_control(void)
{
	static volatile sig_atomic_t flag;
	pid_t child = fork();
	int status;

	if (!child)
		_exit(probe_spin(&flag));
	usleep(20000);
	CHECK(!kill(child, SIGSTOP) && waitpid(child, &status, WUNTRACED) > 0 &&
	      WIFSTOPPED(status));
	CHECK(!kill(child, SIGCONT) && waitpid(child, &status, WCONTINUED) > 0);
	CHECK(!kill(child, SIGTERM) && wait(&status) == child && WTERMSIG(status) == SIGTERM);
}

static void closing_everything(void)
{
	CHECK(open("/dev/null", O_RDONLY) == 3);
	for (int file = 3; file < 1100; file++)
		close(file);
	check_calls_work();
	closefrom(3);
	check_calls_work();
	for (int file = 1000; file < 1024; file++)
		CHECK(dup2(0, file) == file);
	check_calls_work();
	CHECK(!probe_syscall(SYS_close_range, 3, ~0U, 0, 0, 0));
	check_calls_work();
}

static void small_file_limit(void)
{
	CHECK(!setrlimit(RLIMIT_FSIZE, &(struct rlimit){4096, 4096}));
	CHECK(probe_sum(probe_text, 3) == 320);
	check_calls_work();
}

/* Needs root. */
static void giving_up_privilege(void)
{
	pthread_t thread;

	CHECK(!chroot("scratch") && !chdir("/") && !setgid(61001) && !setuid(61001));
	CHECK(probe_syscall(SYS_getuid, 0, 0, 0, 0, 0) == 61001);
	CHECK(probe_copy_file("/etc/passwd", "copy") == -ENOENT);
	CHECK(!probe_thread(&thread, probe_twice) && !pthread_join(thread, NULL));
	check_calls_work();
}

const struct scenario scenarios[] = {
	SCENARIO(own_memory),
	SCENARIO(fork_within_calls),
	SCENARIO(spawning),
	SCENARIO(becoming_a_daemon),
	SCENARIO(executing),
	SCENARIO(executed),
	SCENARIO(job_control),
	SCENARIO(closing_everything),
	SCENARIO(small_file_limit),
	SCENARIO(giving_up_privilege),
	{0},
};
