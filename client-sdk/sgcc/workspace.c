#include "client-sdk/sgcc/workspace.h"

#include <dirent.h>
#include <fcntl.h>
#include <signal.h>
#include <string.h>

#include "common/child.h"
#include "common/file.h"

static volatile sig_atomic_t pending_signal;

static void remember(int number)
{
	pending_signal = number;
}

int workspace_open(struct workspace *workspace, struct error *error)
{
	static const int signals[] = {SIGHUP, SIGINT, SIGPIPE, SIGTERM};
	const char *parent = getenv("TMPDIR");

	if (!parent || access(parent, W_OK | X_OK) < 0)
		parent = "/tmp";
	/* The tools get a terminal's signals too, and end by them as usual. */
	for (size_t i = 0; i < COUNT_OF(signals); i++)
		if (signal(signals[i], remember) == SIG_IGN)
			signal(signals[i], SIG_IGN);
	workspace->real_folder = mkdtemp(pool_format(workspace->pool, "%s/sgcc.XXXXXX", parent));
	if (!workspace->real_folder)
		return error_system(error, "cannot make a temporary folder in %s", parent);
	workspace->fd = open(workspace->real_folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	if (workspace->fd < 0) {
		error_system(error, "cannot open %s", workspace->real_folder);
		rmdir(workspace->real_folder);
		return -1;
	}
	workspace->folder = pool_format(workspace->pool, "/proc/self/fd/%d", workspace->fd);
	return 0;
}

void workspace_close(struct workspace *workspace)
{
	DIR *folder = fdopendir(workspace->fd);
	const struct dirent *entry;

	while (folder && (entry = readdir(folder)))
		if (entry->d_type != DT_DIR)
			unlinkat(dirfd(folder), entry->d_name, 0);
	if (folder)
		closedir(folder);
	rmdir(workspace->real_folder);
	if (pending_signal) {
		signal(pending_signal, SIG_DFL);
		raise(pending_signal);
	}
}

const char *workspace_path(const struct workspace *workspace, const char *name)
{
	return pool_format(workspace->pool, "%s/%s", workspace->folder, name);
}

const char *workspace_write(const struct workspace *workspace, const char *name, const void *bytes,
			    size_t size, struct error *error)
{
	const char *path = workspace_path(workspace, name);
	AUTO_CLOSE int fd = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);

	if (fd < 0 || file_write_all(fd, bytes, size) < 0) {
		error_system(error, "cannot write %s/%s", workspace->real_folder, name);
		return NULL;
	}
	return path;
}

static int run(const struct workspace *workspace, const struct words *command,
	       struct buffer *output, struct error *error)
{
	struct child child = {.arguments = command->list,
			      .output = output,
			      .descriptors = &workspace->fd,
			      .descriptor_count = 1};

	if (pending_signal)
		return error_set(error, ERROR_FAILED, "interrupted");
	return child_run(&child, error);
}

int workspace_compile(const struct workspace *workspace, const struct words *command,
		      struct error *error)
{
	return run(workspace, command, NULL, error);
}

int workspace_run(const struct workspace *workspace, const struct words *command,
		  const char **output, struct error *error)
{
	AUTO_BUFFER struct buffer printed = {0};
	int status = run(workspace, command, output ? &printed : NULL, error);

	if (status > 0)
		return error_set(error, ERROR_FAILED, "%s failed with status %d", command->list[0],
				 status);
	if (output)
		*output = pool_copy(workspace->pool, buffer_text(&printed),
				    strcspn(buffer_text(&printed), "\n"));
	return status;
}
