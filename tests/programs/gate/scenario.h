/*
 * A scenario uses the probe library and prints what it sees. The tests run each one with the
 * boundary in several places, and compare it with a plain build; see tests/e2e/scenarios.bash.
 */
#ifndef SCENARIO_H
#define SCENARIO_H

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "probe.h"

#ifdef __cplusplus
extern "C" {
#endif

struct scenario {
	const char *name;
	void (*run)(void);
};

/* Each file of scenarios defines this, and ends it with an empty one. */
extern const struct scenario scenarios[];

#ifdef __cplusplus
}
#endif

#define SCENARIO(function)          \
	{                           \
#function, function \
	}

/* A failure in the plain build fails the test too, so that a scenario can't agree by accident. */
#define CHECK(condition)                                                                      \
	do {                                                                                  \
		if (!(condition)) {                                                           \
			fprintf(stderr, "%s:%d: not so: %s (errno %d)\n", __FILE__, __LINE__, \
				#condition, errno);                                           \
			_exit(1);                                                             \
		}                                                                             \
	} while (0)

#endif
