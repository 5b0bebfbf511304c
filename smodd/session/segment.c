#include "smodd/session/segment.h"

#include <fcntl.h>
#include <stdio.h>
#include <sys/shm.h>
#include <sys/stat.h>

#include "kernel/bare.h"

#define READ_AND_WRITE 06

/* An id means another segment in another namespace. */
static bool shares_our_segments(pid_t pid)
{
	struct stat ours, theirs;
	char path[32];

	(void)snprintf(path, sizeof(path), "/proc/%d/ns/ipc", pid);
	return !stat("/proc/self/ns/ipc", &ours) && !stat(path, &theirs) &&
	       ours.st_ino == theirs.st_ino;
}

static bool may_use(const struct ruling_subject *subject, const struct ipc_perm *rights)
{
	unsigned shift = 0;

	for (uint32_t i = 0; i < subject->group_count; i++)
		if (subject->groups[i] == rights->gid || subject->groups[i] == rights->cgid)
			shift = 3;
	if (subject->uid == rights->uid || subject->uid == rights->cuid)
		shift = 6;
	return !subject->uid || (rights->mode >> shift & READ_AND_WRITE) == READ_AND_WRITE;
}

/* While we have it attached, the id can't come to mean another segment. */
static int open_attached(const struct caller *caller, int id, uint64_t start, struct error *error)
{
	struct shmid_ds status;
	char path[64];
	int file;

	if (shmctl(id, IPC_STAT, &status) < 0 || !may_use(&caller->subject, &status.shm_perm))
		return error_set(error, ERROR_FAILED, "this user may not both read and write it");
	(void)snprintf(path, sizeof(path), "/proc/self/map_files/%lx-%lx", start,
		       start + page_up(status.shm_segsz));
	file = open(path, O_RDWR | O_CLOEXEC);
	return file < 0 ? error_system(error, "smodd cannot open it") : file;
}

int segment_open(const struct caller *caller, int id, struct error *error)
{
	void *start;
	int file;

	if (!shares_our_segments(caller->pid))
		return error_set(error, ERROR_FAILED, "smodd is in another IPC namespace");
	start = shmat(id, NULL, SHM_RDONLY);
	if ((intptr_t)start == -1)
		return error_system(error, "smodd cannot attach it");
	file = open_attached(caller, id, (uint64_t)start, error);
	shmdt(start);
	return file;
}
