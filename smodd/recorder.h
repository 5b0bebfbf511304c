/*
 * Gathers what programs do, as audit records and call counts, and writes it in batches off the
 * event loop. Administrators' changes do not come this way: they are audited in their own
 * transaction. Call these on the event loop only.
 */
#ifndef SMODD_RECORDER_H
#define SMODD_RECORDER_H

#include "registry/audit.h"
#include "smodd/admit.h"
#include "smodd/daemon.h"

struct recorder;
struct request;

/* NULL if there is no memory. */
struct recorder *recorder_new(struct daemon *daemon);
void recorder_free(struct recorder *recorder);

/* Copies a record and stamps its time. A user's events beyond the allowed rate are only counted. */
void recorder_event(struct recorder *recorder, const struct audit_record *record);

/* Copies the counts, one a function. */
void recorder_counts(struct recorder *recorder, const struct admission *admission,
		     const struct call_count *counts);

/* Any job that joins the writing lane after this call will see all that was gathered. */
void recorder_flush(struct recorder *recorder);

/* Keeps a parked request until recorder_wake(), which is due whenever the audit may have grown. */
void recorder_park(struct recorder *recorder, struct request *request);
void recorder_wake(struct recorder *recorder);

#endif
