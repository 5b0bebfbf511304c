/*
 * What the bootstrap, which is linked into programs for good, expects of every later release.
 *
 * It connects to the session socket, sends a greeting, and gets the client runtime as a sealed
 * descriptor. It maps all of that readable and executable, anywhere, and calls its first byte
 * with a struct bootstrap. The runtime closes both descriptors.
 */
#ifndef KERNEL_BOOTSTRAP_H
#define KERNEL_BOOTSTRAP_H

/* The module text begins with a head that holds no code. Addresses in it have a meaning: */
#define HEAD_SIGNAL_RETURN 16	 /* a handler returns here; unwinds as a signal frame */
#define HEAD_RETURN_TO_CLIENT 48 /* these two unwind as a frame of HEAD_FRAME_SIZE bytes */
#define HEAD_RETURN_TO_HANDLE 56
#define HEAD_SPARE 64 /* from here on, the runtime's and the handle's to assign */
#define HEAD_SIZE 256
#define HEAD_FRAME_SIZE 144

#ifndef __ASSEMBLER__

#include <elf.h>

#include "kernel/object.h"

#define BOOTSTRAP_MAGIC 0x444f4d53U /* "SMOD" */
#define BOOTSTRAP_VERSION 1
#define BOOTSTRAP_ISOLATED 2 /* in its place: see isolated/stub.h */
#define BOOTSTRAP_OBJECT 3   /* in its place: see object.h */

#define BOOTSTRAP_DEFAULT_SOCKET "/run/smod/smodd.sock"
/* The session socket's path is the administration socket's, with this after it. */
#define BOOTSTRAP_SOCKET_SUFFIX ".run"

/* A protected program's own exit statuses. */
#define EXIT_DENIED 126
#define EXIT_NO_SESSION 127

#define BOOTSTRAP_REASON_SIZE 1024

/* libsecmodule's variable for long handler(const char *line), which stands in for a denied call. */
#define BOOTSTRAP_DENIAL_HANDLER "smod_denial_handler_in_use"

struct bootstrap_greeting {
	uint32_t magic;
	uint32_t version;
};

/* The daemon's answer, to the greeting and to each later request. */
struct bootstrap_answer {
	int32_t status; /* 0, or the exit status */
	uint32_t value; /* for the greeting, the size of the runtime */
	char reason[BOOTSTRAP_REASON_SIZE];
};

struct bootstrap {
	uint32_t version;
	int32_t daemon; /* the connection */
	int32_t runtime;
	uint32_t reserved;
	const struct program_note *note; /* NULL for a shared object */
	uint64_t text;			 /* the module text */
	/* long fail(int error, long value): stands in for a denied call; sets errno unless 0. */
	uint64_t fail;
	const Elf64_auxv_t *auxv;
	const struct object_note *object;
};

static inline uint64_t bootstrap_auxiliary(const Elf64_auxv_t *entry, uint64_t type)
{
	while (entry->a_type != AT_NULL && entry->a_type != type)
		entry++;
	return entry->a_type == type ? entry->a_un.a_val : 0;
}

#endif
#endif
