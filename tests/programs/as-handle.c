/*
 * usage: as-handle filtered|unfiltered HANDLE OTHER-HANDLE UID FILE
 *
 * Takes the handle's user and, from the running handle itself, its seccomp filter. Then prints
 * what it can still do to the file and to the other handle. Start it as root.
 */
#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <grp.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <sched.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/ptrace.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <sys/wait.h>
#include <unistd.h>

#define EXIT_NOT_SUPPORTED 77

static struct sock_fprog filter_of(pid_t handle)
{
	static struct sock_filter code[BPF_MAXINSNS];
	long length;

	if (ptrace(PTRACE_SEIZE, handle, 0, 0) < 0 || ptrace(PTRACE_INTERRUPT, handle, 0, 0) < 0 ||
	    waitpid(handle, NULL, __WALL) < 0)
		err(EXIT_NOT_SUPPORTED, "cannot trace the handle");
	/* The newest filter comes first. */
	length = ptrace(PTRACE_SECCOMP_GET_FILTER, handle, 0, code);
	if (length < 0)
		err(EXIT_NOT_SUPPORTED, "cannot read the handle's filter");
	ptrace(PTRACE_DETACH, handle, 0, 0);
	return (struct sock_fprog){(unsigned short)length, code};
}

static void report(const char *name, long result)
{
	if (result >= 0)
		dprintf(STDOUT_FILENO, "%s\n", name);
}

static void try_all(pid_t other, const char *file)
{
	struct iovec nothing = {&other, 1};
	char memory[32];
	cpu_set_t cpus;

	(void)snprintf(memory, sizeof(memory), "/proc/%d/mem", other);
	report("open", syscall(SYS_open, file, O_RDONLY));
	report("openat", openat(AT_FDCWD, file, O_RDONLY));
	report("access", access(file, R_OK));
	report("socket", socket(AF_UNIX, SOCK_SEQPACKET, 0));
	report("kill", kill(other, 0));
	report("tgkill", tgkill(other, other, 0));
	report("pidfd_open", syscall(SYS_pidfd_open, other, 0));
	report("sched_getaffinity", sched_getaffinity(other, sizeof(cpus), &cpus));
	report("prlimit", prlimit(other, RLIMIT_CORE, NULL, &(struct rlimit){0}));
	report("memory", open(memory, O_RDONLY));
	report("ptrace", ptrace(PTRACE_SEIZE, other, 0, 0));
	/* It would get as far as the bad address. */
	report("process_vm_readv",
	       process_vm_readv(other, &nothing, 1, &nothing, 1, 0) < 0 && errno == EPERM ? -1 : 0);
	report("done", 0);
}

int main(int argc, char **argv)
{
	struct sock_fprog filter;
	uid_t user;

	if (argc != 6)
		errx(2, "wrong usage");
	filter = filter_of((pid_t)strtol(argv[2], NULL, 10));
	user = (uid_t)strtol(argv[4], NULL, 10);
	if (setgroups(0, NULL) < 0 || setgid(user) < 0 || setuid(user) < 0 ||
	    prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) < 0)
		err(1, "cannot become the handle's user");
	if (strcmp(argv[1], "filtered") == 0 &&
	    prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &filter) < 0)
		err(1, "cannot install the filter");
	try_all((pid_t)strtol(argv[3], NULL, 10), argv[5]);
	_exit(0);
}
