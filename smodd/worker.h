/*
 * Threads for whatever is too slow for the event loop. Each lane is one thread with its own
 * connection to the registry, so that one kind of work never holds up another.
 */
#ifndef SMODD_WORKER_H
#define SMODD_WORKER_H

#include <stdint.h>
#include <sys/queue.h>
#include <sys/types.h>

#include "common/error.h"
#include "registry/registry.h"

enum lane {
	LANE_READ,  /* queries that anyone may make; users take turns */
	LANE_WRITE, /* the only one that can change the registry; strictly in order */
	LANE_LOAD,  /* what a starting program waits for */
	LANE_LONG,  /* reading that may take minutes */
	LANE_COUNT,
};

struct event_base;
struct workers;

/* The caller sets the first four fields, and keeps the job alive until done is called. */
struct job {
	/* Runs on the lane's thread, and returns 0 or -1. */
	int (*work)(void *context, struct registry *registry, struct error *error);
	/*
	 * Runs later on the event loop, with NULL after success. It may free the job, or be NULL.
	 */
	void (*done)(void *context, const struct error *error);
	void *context;
	uid_t owner;

	TAILQ_ENTRY(job) link;
	uint64_t turn;
	int result; /* what work returned */
	struct error error;
};

/* Makes or upgrades the registry. The threads block every signal. */
struct workers *workers_start(struct event_base *base, const char *registry_path,
			      struct error *error);

/* These are for the event loop only. */
void workers_submit(struct workers *workers, enum lane lane, struct job *job);

/* Waits until every job is done, those that they submit too. */
void workers_drain(struct workers *workers);
void workers_stop(struct workers *workers);

#endif
