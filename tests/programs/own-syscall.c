/* usage: own-syscall main|thread|child|wrapper. Asks for its pid without libc, for each line. */
#include <pthread.h>
#include <stdio.h>
#include <string.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

static long by_instruction(void)
{
	long result = SYS_getpid;

	__asm__ volatile("syscall" : "+a"(result) : : "rcx", "r11");
	return result;
}

/* The runtime diverts a function of this shape, so the kernel never sees its instruction. */
static __attribute__((naked)) long wrapper(long number)
{
	__asm__("mov %rdi, %rax; mov %rsi, %rdi; syscall; ret");
}

static void *serve(void *through_wrapper)
{
	char line[16];

	while (fgets(line, sizeof(line), stdin)) {
		long pid = through_wrapper ? wrapper(SYS_getpid) : by_instruction();

		printf("%s %s", pid == getpid() ? "answered" : "wrong", line);
		fflush(stdout);
	}
	return NULL;
}

int main(int argc, char **argv)
{
	const char *where = argc > 1 ? argv[1] : "main";
	pthread_t thread;
	int status;

	if (!strcmp(where, "thread"))
		return pthread_create(&thread, NULL, serve, NULL) || pthread_join(thread, NULL);
	if (!strcmp(where, "child") && fork())
		return wait(&status) > 0 && WIFEXITED(status) ? WEXITSTATUS(status) : 1;
	serve(strcmp(where, "wrapper") != 0 ? NULL : argv);
	return 0;
}
