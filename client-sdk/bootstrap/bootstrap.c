/* Starts the session of a program with shared modules, before any constructor. */
#include "client-sdk/bootstrap/fetch.h"
#include "client-sdk/bootstrap/process.h"

extern const struct program_note __smod_note;
extern const char __smod_text[], __smod_fail[];
void __smod_bootstrap(int argc, char **argv, char **environment);

void __smod_bootstrap(int argc, char **argv, char **environment)
{
	static bool done;
	struct bootstrap boot = {
		.version = BOOTSTRAP_VERSION,
		.note = &__smod_note,
		.text = (uint64_t)__smod_text,
		.fail = (uint64_t)__smod_fail,
		.auxv = auxiliary_vector(argc, argv),
	};
	uint64_t entry;

	/* A static program comes here twice. */
	if (done || !__smod_note.module_count)
		return;
	done = true;

	entry = fetch_runtime(socket_path(environment, boot.auxv), boot.version, &boot.daemon,
			      &boot.runtime);
	((void (*)(const struct bootstrap *))entry)(&boot);
}
