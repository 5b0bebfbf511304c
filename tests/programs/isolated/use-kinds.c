/* usage: use-kinds SCENARIO [ARGUMENT]. Prints what libkinds answers. */
#include <errno.h>
#include <pthread.h>
#include <setjmp.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <unistd.h>

#include "kinds.h"

static const char *argument;

static void values(void)
{
	struct mixed mixed = turn_mixed((struct mixed){'a', 1.5}, 3);
	struct large large = turn_large(1, (struct large){-2, {3, 4, 5, 6}, 5}, 7);

	printf("%ld\n", scalars(-1, 65535, -3, 1L << 40, true, 6, -7, -8));
	printf("%a %La\n", reals(0.5F, 0.25, 3, 1.0L / 7), extended(1));
	printf("%c %g %d %ld %ld %u\n", mixed.letter, mixed.real, large.small, large.words[0],
	       large.words[3], large.bits);
	errno = EDOM;
	printf("%d", fail_with(ENOENT));
	printf(" %d\n", errno);
}

static void buffers(void)
{
	size_t size = 40 << 20, room = 8;
	char *bytes = memset(malloc(size), 1, size), name[32], *text = repeat("ab", 400);
	const char *words[] = {"one", "three"}, *one = name_of(1), *two = name_of(2);
	const struct piece pieces[] = {{"\1\2", 2}, {NULL, 0}};
	int numbers[] = {1, 2, 3};
	const unsigned char *own;

	printf("%ld %ld %ld\n", sum_bytes(bytes, size), sum_bytes(bytes, 0), sum_bytes(NULL, 5));
	double_all(numbers, 2);
	printf("%d %zu\n", sum_three(numbers), measure_all(words, 2, pieces));
	copy_name(name, &room);
	printf("%s %zu\n", name, room);
	printf("%s %s %d %d %s\n", one, two, one == name_of(1), !name_of(3), text);
	own = table(&size);
	printf("%zu %d\n", size, own[3]);
	free(text);
	free(bytes);
}

static void descriptors(void)
{
	int ends[2];

	greet(STDOUT_FILENO);
	if (pipe(ends) == 0 && write(ends[1], "x", 1) == 1)
		printf("%d %d\n", read_byte(ends[0]), read_byte(ends[1]));
}

static void file(void)
{
	printf("%d\n", first_byte_of(argument));
}

static void length(void)
{
	long sum = sum_bytes(argument, strlen(argument));

	printf("%ld %s\n", sum, sum < 0 ? strerror(errno) : "");
}

static int visit_word(void *context, const char *word, char *answer, size_t room, double weight)
{
	printf("%s %s %g %ld\n", (char *)context, word, weight, sum_bytes(word, 1));
	return snprintf(answer, room, "%s!", word);
}

static long visit_counter(counter *inner)
{
	return counter_add(inner, 1, 0);
}

static void callbacks(void)
{
	counter *made;

	printf("%d\n", each_word("a longer sentence", visit_word, "context"));
	counter_open(&made);
	printf("%ld\n", counter_visit(made, visit_counter));
	counter_free(made);
	counter_free(NULL);
}

static void *add_often(void *shared)
{
	for (int i = 0; i < 20; i++)
		bump_local();
	return (void *)counter_add(shared, bump_local(), 50);
}

static void threads(void)
{
	pthread_t all[8];
	void *result;

	for (int i = 0; i < 8; i++)
		pthread_create(&all[i], NULL, add_often, counter_new(0));
	for (int i = 0; i < 8; i++)
		printf("%ld ", pthread_join(all[i], &result) ? -1 : (long)result);
	printf("%ld %ld\n", bump_local(), sum_in_threads(16));
}

static void forks(void)
{
	counter *own = counter_new(1);

	for (int generation = 0; generation < 3; generation++) {
		pid_t child = fork();

		if (child) {
			waitpid(child, NULL, 0);
			break;
		}
		counter_add(own, 10, 0);
	}
	printf("%ld %ld\n", counter_add(own, 0, 0), sum_in_threads(2));
}

static sigjmp_buf escape;
static volatile sig_atomic_t heard;

static void call_in_handler(int signal)
{
	heard = (int)sum_bytes("\1\2", 2) +
		signal; /* NOLINT(bugprone-signal-handler,cert-sig30-c) */
}

static void jump_from_handler(int signal)
{
	siglongjmp(escape, signal); /* NOLINT(bugprone-signal-handler,cert-sig30-c) */
}

static void alarm_soon(void (*handler)(int))
{
	sigaction(SIGALRM, &(struct sigaction){.sa_handler = handler}, NULL);
	setitimer(ITIMER_REAL, &(struct itimerval){.it_value.tv_usec = 100000}, NULL);
}

static void signals(void)
{
	int ends[2];

	if (pipe(ends) < 0)
		return;
	do
		alarm_soon(call_in_handler);
	while (read_byte(ends[0]) != -EINTR);
	printf("%d\n", heard);
}

static long jump_from_callback(counter *inner)
{
	(void)inner;
	siglongjmp(escape, 1);
}

/* Unlike in a plain build, each call that is left runs to its end. */
static void jumps(void)
{
	counter *own = counter_new(1);
	int ends[2];

	counter_add(own, 0, 0);
	if (!sigsetjmp(escape, true)) {
		alarm_soon(jump_from_handler);
		counter_add(own, 5, 1000);
	}
	printf("%ld ", counter_add(own, 0, 0));
	if (!sigsetjmp(escape, true) && !pipe(ends)) {
		alarm_soon(jump_from_handler);
		read_byte(ends[0]);
	}
	if (!sigsetjmp(escape, true))
		counter_visit(own, jump_from_callback);
	printf("%ld\n", counter_add(own, 0, 0));
}

static void closing(void)
{
	closefrom(3);
	usleep(200000);
	bump_local();
}

static void waiting(void)
{
	do
		dprintf(STDOUT_FILENO, "%ld\n", bump_local());
	while (getchar() != EOF);
}

#define SCENARIO(name)                   \
	if (strcmp(argv[1], #name) == 0) \
	name()

int main(int argc, char **argv)
{
	argument = argv[argc - 1];
	SCENARIO(values);
	SCENARIO(buffers);
	SCENARIO(descriptors);
	SCENARIO(file);
	SCENARIO(length);
	SCENARIO(callbacks);
	SCENARIO(threads);
	SCENARIO(forks);
	SCENARIO(signals);
	SCENARIO(jumps);
	SCENARIO(crash);
	SCENARIO(closing);
	SCENARIO(waiting);
	return 0;
}
