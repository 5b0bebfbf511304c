/* Collects the files of all of a session's modules, which may have to be decrypted first. */
#ifndef SESSION_GATHER_H
#define SESSION_GATHER_H

#include "smodd/handle/protocol.h"

struct gather;

/* Gets MODULE_FILES descriptors a module, which last until it returns; or NULL and an error. */
typedef void gather_done(void *context, const int *files, const struct error *error);

/*
 * Calls done once, perhaps before it returns. Until then *pending points at the job, and record
 * must stay. A job that is already pending there is cancelled.
 */
void gather_start(struct gather **pending, struct daemon *daemon,
		  const struct session_record *record, gather_done *done, void *context);

/* done will not be called. */
void gather_cancel(struct gather **pending);

#endif
