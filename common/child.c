#include "common/child.h"

#include <spawn.h>
#include <sys/mman.h>
#include <sys/wait.h>

#include "common/file.h"

#define STREAM_COUNT 3

/* The streams are memory files rather than pipes, so that neither side can block the other. */
static int open_streams(const struct child *child, int *streams, struct error *error)
{
	if (child->input) {
		streams[STDIN_FILENO] =
			file_sealed("input", child->input->data, child->input->size, error);
		if (streams[STDIN_FILENO] < 0)
			return -1;
	}
	if (child->output) {
		streams[STDOUT_FILENO] = memfd_create("output", MFD_CLOEXEC);
		if (streams[STDOUT_FILENO] < 0)
			return error_system(error, "cannot make a memory file");
	}
	if (child->errors && child->errors != child->output) {
		streams[STDERR_FILENO] = memfd_create("errors", MFD_CLOEXEC);
		if (streams[STDERR_FILENO] < 0)
			return error_system(error, "cannot make a memory file");
	}
	return 0;
}

/* Returns 0 or an errno value. */
static int spawn(const struct child *child, const int *streams, pid_t *pid)
{
	char *const *environment = child->environment ? (char *const *)child->environment : environ;
	posix_spawn_file_actions_t actions;
	int failure = posix_spawn_file_actions_init(&actions);

	if (failure)
		return failure;
	for (int i = 0; i < STREAM_COUNT && !failure; i++) {
		if (streams[i] >= 0)
			failure = posix_spawn_file_actions_adddup2(&actions, streams[i], i);
	}
	if (!failure && child->errors && child->errors == child->output)
		failure = posix_spawn_file_actions_adddup2(&actions, STDOUT_FILENO, STDERR_FILENO);
	for (size_t i = 0; i < child->descriptor_count && !failure; i++)
		failure = posix_spawn_file_actions_adddup2(&actions, child->descriptors[i],
							   child->descriptors[i]);
	if (!failure)
		failure = posix_spawnp(pid, child->arguments[0], &actions, NULL,
				       (char *const *)child->arguments, environment);
	posix_spawn_file_actions_destroy(&actions);
	return failure;
}

static int collect(int stream, struct buffer *into, struct error *error)
{
	if (stream < 0)
		return 0;
	if (lseek(stream, 0, SEEK_SET) < 0)
		return error_system(error, "cannot read");
	return file_read_fd(stream, into, error);
}

static int run_with_streams(const struct child *child, const int *streams, struct error *error)
{
	pid_t pid = -1;
	int failure = spawn(child, streams, &pid);
	int status;

	if (failure) {
		errno = failure;
		return error_system(error, "cannot run %s", child->arguments[0]);
	}
	if (TEMP_FAILURE_RETRY(waitpid(pid, &status, 0)) < 0)
		return error_system(error, "cannot wait for %s", child->arguments[0]);
	if (collect(streams[STDOUT_FILENO], child->output, error) < 0 ||
	    collect(streams[STDERR_FILENO], child->errors, error) < 0)
		return error_prefix(error, "the output of %s", child->arguments[0]);
	return WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
}

int child_run(const struct child *child, struct error *error)
{
	int streams[STREAM_COUNT] = {-1, -1, -1};
	int result = open_streams(child, streams, error);

	if (result == 0)
		result = run_with_streams(child, streams, error);
	for (int i = 0; i < STREAM_COUNT; i++)
		close_and_clear(&streams[i]);
	return result;
}
