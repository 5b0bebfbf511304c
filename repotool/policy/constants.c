#include "repotool/policy/constants.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/stat.h>

#include "common/cleanup.h"

#define NAMED(name)         \
	{                   \
#name, name \
	}

static const struct {
	const char *name;
	int value;
} constants[] = {
	{"NULL", 0},	      {"FALSE", 0},	     {"TRUE", 1},	   {"MONDAY", 1},
	{"TUESDAY", 2},	      {"WEDNESDAY", 3},	     {"THURSDAY", 4},	   {"FRIDAY", 5},
	{"SATURDAY", 6},      {"SUNDAY", 7},	     NAMED(O_RDONLY),	   NAMED(O_WRONLY),
	NAMED(O_RDWR),	      NAMED(O_ACCMODE),	     NAMED(O_CREAT),	   NAMED(O_EXCL),
	NAMED(O_TRUNC),	      NAMED(O_APPEND),	     NAMED(O_NONBLOCK),	   NAMED(O_NOCTTY),
	NAMED(O_SYNC),	      NAMED(O_DIRECTORY),    NAMED(O_NOFOLLOW),	   NAMED(O_CLOEXEC),
	NAMED(O_PATH),	      NAMED(O_TMPFILE),	     NAMED(AT_FDCWD),	   NAMED(R_OK),
	NAMED(W_OK),	      NAMED(X_OK),	     NAMED(F_OK),	   NAMED(SEEK_SET),
	NAMED(SEEK_CUR),      NAMED(SEEK_END),	     NAMED(STDIN_FILENO),  NAMED(STDOUT_FILENO),
	NAMED(STDERR_FILENO), NAMED(PROT_NONE),	     NAMED(PROT_READ),	   NAMED(PROT_WRITE),
	NAMED(PROT_EXEC),     NAMED(MAP_SHARED),     NAMED(MAP_PRIVATE),   NAMED(MAP_FIXED),
	NAMED(MAP_ANONYMOUS), NAMED(AF_UNIX),	     NAMED(AF_INET),	   NAMED(AF_INET6),
	NAMED(AF_NETLINK),    NAMED(AF_PACKET),	     NAMED(SOCK_STREAM),   NAMED(SOCK_DGRAM),
	NAMED(SOCK_RAW),      NAMED(SOCK_SEQPACKET), NAMED(SOCK_NONBLOCK), NAMED(SOCK_CLOEXEC),
	NAMED(S_ISUID),	      NAMED(S_ISGID),	     NAMED(S_IWGRP),	   NAMED(S_IWOTH),
	NAMED(EOF),	      NAMED(EWOULDBLOCK),    NAMED(ENOTSUP),
};

bool constant_find(const char *name, int64_t *value)
{
	for (size_t i = 0; i < COUNT_OF(constants); i++) {
		*value = constants[i].value;
		if (strcasecmp(name, constants[i].name) == 0)
			return true;
	}
	for (*value = 1; *value <= EHWPOISON; ++*value) {
		const char *error = strerrorname_np((int)*value);
		const char *signal = sigabbrev_np((int)*value);

		if ((error && strcasecmp(name, error) == 0) ||
		    (signal && strncasecmp(name, "SIG", 3) == 0 &&
		     strcasecmp(name + 3, signal) == 0))
			return true;
	}
	return false;
}
