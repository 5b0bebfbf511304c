/*
 * What the daemon and a handle say to each other, and the two files that they both map. Handles
 * outlive daemons, upgrades included: add kinds and append fields, and change nothing.
 *
 * A session is a family: the handle that the daemon started, and those that its program's forks
 * made. The family shares a listening socket. The daemon keeps one connection waiting there, and
 * a handle with no link to the daemon, new or orphaned, accepts it. So a handle needs no right to
 * connect to anything.
 */
#ifndef HANDLE_PROTOCOL_H
#define HANDLE_PROTOCOL_H

#include <linux/filter.h>
#include <linux/limits.h>

#include "kernel/session.h"
#include "smodd/admit.h"

#define RECORD_MAGIC 0x31524453U /* "SDR1" */

/* The board file. Only the daemon writes it. The counts file is a call_count for each function. */
struct session_record {
	struct smod_board board;
	uint32_t magic;
	int32_t group; /* the family's process group */
	uint32_t uid, group_count, module_count;
	char program[PATH_MAX];
	struct admission modules[PROGRAM_MODULES_MAX];
	uint32_t groups[];
};

/* A new handle keeps the first of its descriptors, its link to the daemon, and closes the rest. */
#define UPLINK_FILE 0
#define UPLINK_PROGRAM_FILE 2 /* what it was started from */

enum uplink_kind {
	/* From the daemon. */
	UPLINK_SETUP = 1, /* struct uplink_setup */
	UPLINK_START,	  /* pid, generation; the files below, then each module's */
	UPLINK_RULINGS,	  /* generation; each module's files */
	/* From a handle. */
	UPLINK_HELLO,	    /* pid of its client, generation of its rulings */
	UPLINK_DENIED,	    /* module, function, line */
	UPLINK_OWN_SYSCALL, /* its number, as function */
};

struct uplink_message {
	uint32_t kind;
	int32_t pid;
	uint32_t generation;
	uint32_t module, function, line;
};

#define UPLINK_FILTER_MAX 512

struct uplink_setup {
	uint32_t kind;
	uint32_t uid, gid;
	uint32_t filter_length;
	struct sock_filter filter[UPLINK_FILTER_MAX];
};

enum {
	START_CONTROL,
	START_MEMORY,
	START_FILL,
	START_BOARD,
	START_COUNTS,
	START_LISTENER,
	START_FILES,
};

enum {
	MODULE_IMAGE,
	MODULE_RULING,
	MODULE_FILES,
};

/* How a handle ends; the daemon logs any but the first. */
enum handle_exit {
	HANDLE_DONE,
	HANDLE_CANNOT_CONFINE,
	HANDLE_CANNOT_START,
	HANDLE_BAD_MESSAGE,
	HANDLE_OWN_FAULT,
};

/* The only two clones that the handle's filter lets through. */
#define HANDLE_THREAD_FLAGS                                                                 \
	(CLONE_VM | CLONE_FS | CLONE_FILES | CLONE_SIGHAND | CLONE_THREAD | CLONE_SYSVSEM | \
	 CLONE_PARENT_SETTID | CLONE_CHILD_CLEARTID)
#define HANDLE_FORK_FLAGS (CLONE_PARENT | SIGCHLD)

#endif
