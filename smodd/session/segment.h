/*
 * System V shared memory has no descriptor, and a handle has no rights with which to attach it.
 * So the daemon opens the segment for the program, which passes it on like any mapped file.
 */
#ifndef SESSION_SEGMENT_H
#define SESSION_SEGMENT_H

#include "smodd/caller.h"

/*
 * Returns a descriptor of the segment. Its holder can always write, so the caller must be one who
 * may both read and write the segment.
 */
int segment_open(const struct caller *caller, int id, struct error *error);

#endif
