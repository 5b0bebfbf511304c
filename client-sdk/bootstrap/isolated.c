/* Starts the session of each isolated module, from its stub's constructor. */
#include <link.h>
#include <pthread.h>
#include <stdlib.h>

#include "client-sdk/bootstrap/fetch.h"
#include "kernel/isolated/stub.h"

void __smod_isolated_start(struct stub *stub);

static struct stub *stubs;

static void tell_all(enum stub_moment moment)
{
	for (const struct stub *stub = stubs; stub; stub = stub->next)
		stub->on_fork(moment);
}

static void before_fork(void)
{
	tell_all(STUB_BEFORE_FORK);
}

static void in_parent(void)
{
	tell_all(STUB_IN_PARENT);
}

static void in_child(void)
{
	tell_all(STUB_IN_CHILD);
}

void __smod_isolated_start(struct stub *stub)
{
	struct stub_start start = {.version = BOOTSTRAP_ISOLATED,
				   .stub = stub,
				   .errno_location = __errno_location,
				   .allocate = malloc,
				   .libraries = &_r_debug};
	uint64_t entry = fetch_runtime(secure_getenv("SMOD_SOCKET"), start.version, &start.daemon,
				       &start.runtime);

	((void (*)(const struct stub_start *))entry)(&start);
	if (!stubs && pthread_atfork(before_fork, in_parent, in_child) != 0)
		stop(EXIT_NO_SESSION, "cannot allocate memory", "", "");
	stub->next = stubs;
	stubs = stub;
}
