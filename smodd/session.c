/* The daemon does not start programs yet, so the set of sessions is always empty. */
#include "smodd/session.h"

#pragma GCC diagnostic ignored "-Wunused-parameter"
/* NOLINTBEGIN(misc-unused-parameters) */

struct sessions *sessions_open(struct daemon *daemon, struct event_base *base,
			       const struct session_settings *settings, struct error *error)
{
	return (struct sessions *)daemon;
}

void sessions_close(struct sessions *sessions)
{
}

void sessions_review(struct sessions *sessions)
{
}

void sessions_each(struct sessions *sessions,
		   void (*visit)(void *context, const struct session_view *view), void *context)
{
}

void sessions_add_counts(struct sessions *sessions, const char *name, uint32_t version,
			 struct call_count *counts, size_t function_count)
{
}

/* NOLINTEND(misc-unused-parameters) */
