/* Compiles a policy's C++ with g++, into the program that registry/hook.h describes. */
#ifndef REPOTOOL_POLICY_POLICYGEN_H
#define REPOTOOL_POLICY_POLICYGEN_H

#include "common/buffer.h"
#include "repotool/policy/catalog.h"
#include "repotool/policy/policy.h"

struct policygen {
	const struct policy *policy; /* with code */
	const char *module;
	uint32_t version;
	const json_t *manifest;
	const struct catalog *functions;
};

/* Writes no file. The compiler's messages go to standard error, and point into the policy. */
int policygen_build(const struct policygen *job, struct buffer *program, struct error *error);

#endif
