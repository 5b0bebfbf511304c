#include "common/install.h"
#include "repotool/fleet/online.h"

static int go_online(struct command *command, struct error *error)
{
	AUTO_FREE char *path = install_path(INSTALL_PRIVATE_DIR "/repotool", error);

	if (!path)
		return -1;
	execv(path, command->line);
	return error_system(error, "cannot run %s", path);
}

int online_push(struct command *command, struct error *error) __attribute__((alias("go_online")));
int online_sync(struct command *command, struct error *error) __attribute__((alias("go_online")));
int online_tags(struct command *command, struct error *error) __attribute__((alias("go_online")));
