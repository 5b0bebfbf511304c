/*
 * Preloaded into smodd, this fails the nth write or allocation, or kills the daemon there.
 *
 * FAULT_CONTROL names the file that sweep.py shares with it, and FAULT_FOLDER the state folder.
 * A "write" is any call that changes something in that folder.
 */
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <link.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

/* The C library's headers give the parameters of what is replaced here other names. */
/* NOLINTBEGIN(readability-inconsistent-declaration-parameter-name) */

/* sweep.py has the same numbers, and the same fields. */
enum fault {
	FAULT_NONE,
	FAULT_WRITE,	 /* one write fails */
	FAULT_DISK_FULL, /* that write and all later ones fail */
	FAULT_KILL,	 /* the daemon dies halfway through that write */
	FAULT_ALLOCATION,
	FAULT_OPENSSL_ALLOCATION,
};

struct control {
	atomic_int fault;
	atomic_int countdown; /* the fault strikes when this reaches 0 */
	atomic_int unsynced;  /* the write-ahead log has been written since its last sync */
};

void *__libc_malloc(size_t size);
void *__libc_calloc(size_t count, size_t size);
void *__libc_realloc(void *old, size_t size);

static struct control *control;
static const char *folder;
static const struct link_map *openssl;

static const struct link_map *object_at(void *address)
{
	struct dl_find_object found;

	return _dl_find_object(address, &found) == 0 ? found.dlfo_link_map : NULL;
}

__attribute__((constructor)) static void attach(void)
{
	const char *path = getenv("FAULT_CONTROL");
	int fd = path ? open(path, O_RDWR | O_CLOEXEC) : -1;
	void *shared = mmap(NULL, sizeof(*control), PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);

	folder = getenv("FAULT_FOLDER");
	openssl = object_at(dlsym(RTLD_DEFAULT, "CRYPTO_malloc"));
	if (shared == MAP_FAILED || !folder || !openssl)
		abort();
	close(fd);
	control = shared;
}

static bool allocation_fails(void *caller)
{
	int fault = control ? control->fault : FAULT_NONE;

	if (fault < FAULT_ALLOCATION ||
	    (object_at(caller) == openssl) != (fault == FAULT_OPENSSL_ALLOCATION) ||
	    --control->countdown != 0)
		return false;
	errno = ENOMEM;
	return true;
}

void *malloc(size_t size)
{
	return allocation_fails(__builtin_return_address(0)) ? NULL : __libc_malloc(size);
}

void *calloc(size_t count, size_t size)
{
	return allocation_fails(__builtin_return_address(0)) ? NULL : __libc_calloc(count, size);
}

void *realloc(void *old, size_t size)
{
	return size && allocation_fails(__builtin_return_address(0)) ? NULL
								     : __libc_realloc(old, size);
}

/* The fault that strikes this write, with errno set for it. */
static enum fault write_fault(const char *path)
{
	int fault = control ? control->fault : FAULT_NONE, left;

	if (fault == FAULT_NONE || fault >= FAULT_ALLOCATION ||
	    strncmp(path, folder, strlen(folder)) != 0)
		return FAULT_NONE;
	left = --control->countdown;
	if (left > 0 || (left < 0 && fault != FAULT_DISK_FULL))
		return FAULT_NONE;
	errno = fault == FAULT_DISK_FULL ? ENOSPC : EIO;
	return fault;
}

static bool strikes(enum fault fault)
{
	if (fault == FAULT_KILL)
		raise(SIGKILL);
	return fault != FAULT_NONE;
}

/* Also keeps track of the write-ahead log, which this call leaves synced or not. */
static enum fault descriptor_fault(int fd, bool syncs)
{
	char link[32], path[PATH_MAX] = "";
	enum fault fault;

	if (!control || control->fault == FAULT_NONE)
		return FAULT_NONE;
	snprintf(link, sizeof(link), "/proc/self/fd/%d", fd);
	if (readlink(link, path, sizeof(path) - 1) < 0)
		return FAULT_NONE;
	fault = write_fault(path);
	if (fault == FAULT_NONE && strstr(path, "/registry.db-wal"))
		control->unsynced = !syncs;
	return fault;
}

ssize_t write(int fd, const void *bytes, size_t size)
{
	enum fault fault = descriptor_fault(fd, false);

	if (fault == FAULT_KILL)
		syscall(SYS_write, fd, bytes, size / 2);
	return strikes(fault) ? -1 : syscall(SYS_write, fd, bytes, size);
}

ssize_t pwrite64(int fd, const void *bytes, size_t size, off64_t offset)
{
	enum fault fault = descriptor_fault(fd, false);

	if (fault == FAULT_KILL)
		syscall(SYS_pwrite64, fd, bytes, size / 2, offset);
	return strikes(fault) ? -1 : syscall(SYS_pwrite64, fd, bytes, size, offset);
}

int ftruncate64(int fd, off64_t size)
{
	/* Shortening the log after a checkpoint loses nothing, so it needs no sync. */
	return strikes(descriptor_fault(fd, true)) ? -1 : (int)syscall(SYS_ftruncate, fd, size);
}

int fsync(int fd)
{
	/* No machine loses power here, so a sync need not take the time of one. */
	return strikes(descriptor_fault(fd, true)) ? -1 : 0;
}

int fdatasync(int fd)
{
	return fsync(fd);
}

int rename(const char *from, const char *to)
{
	return strikes(write_fault(to)) ? -1 : (int)syscall(SYS_rename, from, to);
}

int mkdir(const char *path, mode_t mode)
{
	return strikes(write_fault(path)) ? -1 : (int)syscall(SYS_mkdir, path, mode);
}

/* NOLINTEND(readability-inconsistent-declaration-parameter-name) */
