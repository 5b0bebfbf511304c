/*
 * A family's three files in the sessions folder: its board, its counts and its listener. They are
 * files so that the next daemon finds them.
 */
#ifndef SESSION_RECORD_H
#define SESSION_RECORD_H

#include "smodd/handle/protocol.h"

#define RECORD_ID_SIZE 32

struct record_files {
	int folder; /* borrowed */
	char id[RECORD_ID_SIZE];
	struct session_record *record; /* the board file, mapped */
	size_t size;
};

static inline size_t record_size(const struct session_record *record)
{
	return sizeof(*record) + record->group_count * sizeof(record->groups[0]);
}

struct ruling_subject record_subject(const struct session_record *record);

/*
 * Makes the files, and puts the handle's descriptors for them in start, by their START_ numbers.
 * The caller closes those, also after a failure, which leaves no file.
 */
int record_create(struct record_files *files, int folder, const struct session_record *record,
		  int *start, struct error *error);

/* Opens the files that a name in the folder stands for. Returns 1, or 0 if it stands for none. */
int record_open(struct record_files *files, int folder, const char *name, struct error *error);

/* A connection to the family's listener, or -1 with errno: ECONNREFUSED once all have ended. */
int record_connect(const struct record_files *files);

/* Makes room for the counts of one more module. Returns -1 with errno if it can't. */
int record_grow(const struct record_files *files, const struct admission *module);

/* Adds one module's counts so far to counts. */
void record_add_counts(const struct record_files *files, uint32_t module,
		       struct call_count *counts);

void record_remove(const struct record_files *files);
void record_close(struct record_files *files);

#endif
