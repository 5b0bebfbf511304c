/*
 * Admission: may this user run this module under this policy? This is all that sessions know of
 * the registry and the keys. A refusal is ERROR_DENIED when the program must exit with 126, and
 * its text is the line for the program's standard error, without "smod: ".
 */
#ifndef SMODD_ADMIT_H
#define SMODD_ADMIT_H

#include <stdint.h>
#include <sys/types.h>

#include "common/error.h"
#include "kernel/program.h"
#include "registry/counts.h"
#include "registry/ruling.h"

struct daemon;

/* One module of one program. Plain data, because it is kept in a file across restarts. */
struct admission {
	char name[PROGRAM_NAME_SIZE];
	char policy[PROGRAM_NAME_SIZE];
	uint8_t digest[PROGRAM_DIGEST_SIZE];
	uint32_t version;
	uint32_t function_count;
	uint64_t lesson;	/* see smodd/lessons.h; it is the serial for as long as it lasts */
	uint64_t ruling_serial; /* differs whenever the ruling does; 0 before the first check */
	uint32_t blocks_program_syscalls;
	uint32_t isolated; /* what the program expects, and the version must be */
	uint64_t
		ceiling_serial; /* like the ruling's, for the vendor's policy; 0 if there is none */
	char ceiling[PROGRAM_NAME_SIZE];
	struct ruling_license license;
	uint64_t seat;	       /* the same for a program and its children; 0 until it has one */
	int32_t pid;	       /* of the program, once it is about to start and so needs a seat */
	uint32_t seat_is_near; /* after a refusal: one is about to be free */
};

/* The serial of no policy, where the vendor's alone decides. */
#define ADMIT_NO_RULING 1

static inline bool admit_is_same(const struct admission *one, const struct admission *other)
{
	return one->ruling_serial == other->ruling_serial &&
	       one->ceiling_serial == other->ceiling_serial && one->license.id == other->license.id;
}

/* Sealed memory files. They belong to the cache, and last until the callback returns. */
struct admission_files {
	int image;
	int rulings[2]; /* the host's and the vendor's */
};

/*
 * Checks name, policy and digest against the registry, preferring the version's number among
 * equal digests, and fills in the rest. Quick, and decrypts nothing. A refusal of a new
 * session, or the end of a running one, is the caller's to audit.
 */
int admit_check(struct daemon *daemon, const struct ruling_subject *subject,
		struct admission *admission, struct error *error);

/*
 * Gets the files of a checked admission, unsealing and decrypting off the event loop if they
 * are not cached. Calls done exactly once, perhaps before it returns, with files or an error.
 */
typedef void admit_done(void *context, const struct admission_files *files,
			const struct error *error);
void admit_load(struct daemon *daemon, const struct admission *admission, admit_done *done,
		void *context);

/* For the audit: event is "refuse", "end" or "deny"; function may be UINT32_MAX, line 0. */
void admit_audit(struct daemon *daemon, const char *event, uid_t uid, pid_t pid,
		 const struct admission *admission, uint32_t function, uint32_t line,
		 const char *reason);

/* Adds the counts of a session that has ended, one a function, to the stored statistics. */
void admit_add_counts(struct daemon *daemon, const struct admission *admission,
		      const struct call_count *counts);

#endif
