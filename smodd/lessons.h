/*
 * Learning. While a lesson lasts, the descendants of the administrator's process that began it run
 * one version under a permissive ruling, and what their handles report goes here instead of to the
 * audit. For the event loop only.
 */
#ifndef SMODD_LESSONS_H
#define SMODD_LESSONS_H

#include "smodd/request.h"

/* NULL if there is no memory. */
struct lessons *lessons_new(struct daemon *daemon);
void lessons_free(struct lessons *lessons);

/* Returns its id, which no stored ruling has as its serial. It ends when the teacher does. */
int64_t lessons_begin(struct lessons *lessons, const struct caller *teacher,
		      const struct version *version, const struct mapping *ruling,
		      struct error *error);

/* Sets the reply's fields, and puts programs that still run under their own policy. */
int lessons_end(struct lessons *lessons, uint64_t id, struct request *request, struct error *error);

/* The lesson that a starting program belongs to, for the version with this digest; or 0. */
uint64_t lessons_find(const struct lessons *lessons, const struct caller *caller,
		      const uint8_t *digest);

/* Its ruling, as a sealed memory file that lasts until the next event; or -1 if it has ended. */
int lessons_ruling(const struct lessons *lessons, uint64_t id);

/* The number has been checked. False if the lesson has ended. */
bool lessons_note(struct lessons *lessons, uint64_t id, bool syscall, uint32_t number);

#endif
