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
	UPLINK_DENIED,	    /* module, rank, function or syscall, line, cause */
	UPLINK_OWN_SYSCALL, /* its number, as function */
	UPLINK_LOGGED,	    /* like UPLINK_DENIED, of a permitted call */
	UPLINK_SPARED,	    /* the same, of one that a permissive policy would deny */
	UPLINK_QUESTION,    /* struct uplink_question: the same, question, generation */
	UPLINK_WITHDRAWN,   /* the head of a question that no longer waits */
	/* From the daemon. */
	UPLINK_ANSWER, /* question, answer */
};

struct uplink_message {
	uint32_t kind;
	int32_t pid;
	uint32_t generation;
	uint32_t module, function, line;
	uint32_t syscall; /* if not 0, function is a system call's number */
	uint32_t rank;	  /* which of the module's policies */
	uint32_t cause;
	uint32_t question, answer;
};

/* Why a call is denied. */
enum uplink_cause {
	CAUSE_RULE = RULING_BY_RULE,
	CAUSE_BAD_POINTER = RULING_BAD_POINTER,
	CAUSE_AMBIGUOUS = RULING_AMBIGUOUS,
	CAUSE_HOOK_THREW = 16,
	CAUSE_HOOK_CRASHED,
	CAUSE_HOOK_HUNG,
	CAUSE_HOOK_BROKEN,
	CAUSE_REFUSED,
	CAUSE_UNANSWERED,
	CAUSE_TOO_MANY_QUESTIONS,
	CAUSE_NOT_ASKED,
	CAUSE_BAD_SIZE,
	CAUSE_BAD_TOKEN,
	CAUSE_FULL,
};

/* NULL if the rule says it all. */
static inline const char *uplink_cause_text(uint32_t cause)
{
	static const char *const texts[] = {
		[CAUSE_BAD_POINTER] = "an argument is a bad pointer",
		[CAUSE_AMBIGUOUS] =
			"it depends on the type of an argument, which the rule should state",
		[CAUSE_HOOK_THREW] = "its hook threw an exception",
		[CAUSE_HOOK_CRASHED] = "its hook crashed",
		[CAUSE_HOOK_HUNG] = "its hook hung",
		[CAUSE_HOOK_BROKEN] = "its hooks are out of order",
		[CAUSE_REFUSED] = "an administrator refused it",
		[CAUSE_UNANSWERED] = "nobody answered in time (see \"repotool policy ask\")",
		[CAUSE_TOO_MANY_QUESTIONS] = "this user has too many calls waiting for an answer",
		[CAUSE_NOT_ASKED] = "it would have asked",
		[CAUSE_BAD_SIZE] = "an argument has a bad size",
		[CAUSE_BAD_TOKEN] = "an argument is a bad token",
		[CAUSE_FULL] = "the handle has no room for an argument",
	};

	return cause < COUNT_OF(texts) ? texts[cause] : NULL;
}

enum uplink_answer {
	ANSWER_NONE,
	ANSWER_ONCE,
	ANSWER_ALWAYS,
	ANSWER_DENY,
	ANSWER_NEVER,
	ANSWER_TOO_MANY,
};

struct uplink_question {
	struct uplink_message head;
	uint64_t milliseconds; /* that it will still wait */
	struct uplink_argument {
		uint64_t bits;
		uint64_t size; /* of what could be read at that address */
		char bytes[256];
	} arguments[6];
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
	MODULE_RULING,	/* with any compiled C++ from its next page on */
	MODULE_CEILING, /* the vendor's, likewise; either may be an empty file */
	MODULE_FILES,
};

/* Which of a module's policies a rank stands for. */
static inline const char *uplink_policy_name(const struct admission *module, uint32_t rank)
{
	return rank ? module->ceiling : module->policy;
}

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
