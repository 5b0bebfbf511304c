/*
 * usage: stopwatch TIMES AT-ONCE PROGRAM [ARGUMENT...]
 * Runs the program, and prints for one run: the wall time and the CPU time in milliseconds, and
 * the context switches. The last two are the whole machine's, so they include handle and daemon.
 */
#include <fcntl.h>
#include <spawn.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "timing.h"

struct reading {
	double wall_ms, idle_ms, switches;
};

/* The kernel samples busy time at its ticks, but measures idle time exactly. */
static struct reading take_reading(void)
{
	struct reading reading = {.wall_ms = now_ns() / 1e6};
	FILE *file = fopen("/proc/stat", "r");
	char line[256];

	MUST(file);
	while (fgets(line, sizeof(line), file)) {
		char *field = line + 4;

		if (!strncmp(line, "ctxt ", 5))
			reading.switches = strtod(field, NULL);
		/* user, nice, system, and then idle and iowait */
		for (int i = 0; i < 5 && !strncmp(line, "cpu ", 4); i++) {
			double ticks = strtod(field, &field);

			reading.idle_ms += i < 3 ? 0 : ticks * 1000 / (double)sysconf(_SC_CLK_TCK);
		}
	}
	fclose(file);
	return reading;
}

static void run_at_once(long count, char **command)
{
	posix_spawn_file_actions_t actions;
	pid_t child;
	int status;

	posix_spawn_file_actions_init(&actions);
	posix_spawn_file_actions_addopen(&actions, 1, "/dev/null", O_WRONLY, 0);
	for (long i = 0; i < count; i++)
		MUST(!posix_spawnp(&child, command[0], &actions, NULL, command, environ));
	while (count--)
		MUST(wait(&status) > 0 && !status);
	posix_spawn_file_actions_destroy(&actions);
}

int main(int argc, char **argv)
{
	struct reading before, after;
	double times, wall;

	MUST(argc > 3);
	times = (double)number(argv[1]);
	before = take_reading();
	for (long i = 0; i < number(argv[1]); i++)
		run_at_once(number(argv[2]), argv + 3);
	after = take_reading();
	wall = after.wall_ms - before.wall_ms;
	printf("%.3f %.3f %.0f\n", wall / times,
	       (wall * (double)sysconf(_SC_NPROCESSORS_ONLN) - after.idle_ms + before.idle_ms) /
		       times,
	       (after.switches - before.switches) / times);
	return 0;
}
