/*
 * What the stub of an isolated module, which is linked into programs for good, expects of every
 * later release. Its bootstrap gets a runtime as kernel/bootstrap.h describes, one for each module,
 * and calls its first byte with a struct stub_start.
 */
#ifndef KERNEL_ISOLATED_STUB_H
#define KERNEL_ISOLATED_STUB_H

#include <stddef.h>

#include "kernel/bootstrap.h"
#include "kernel/isolated/plan.h"

/* sgcc defines the struct program_module under this name, with the manifest's tag after it. */
#define STUB_RECORD_PREFIX "__smod_module_"

struct stub {
	/* Each function jumps here, with its number in r11. The runtime sets these two. */
	void (*enter)(void);
	void (*on_fork)(int moment);
	const struct program_module *module;
	const struct plan *plan;
	struct stub *next;
};

enum stub_moment {
	STUB_BEFORE_FORK,
	STUB_IN_PARENT,
	STUB_IN_CHILD,
};

struct stub_start {
	uint32_t version;
	int32_t daemon, runtime;
	uint32_t reserved;
	struct stub *stub;
	int *(*errno_location)(void);
	void *(*allocate)(size_t size);
	const struct r_debug *libraries;
};

#endif
