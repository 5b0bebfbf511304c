/* The DT_INIT of a shared object's stub; see kernel/object.h. */
#include <asm/prctl.h>
#include <signal.h>

#include "client-sdk/bootstrap/fetch.h"
#include "client-sdk/bootstrap/process.h"

extern const struct object_note __smod_object;
extern const char __smod_text[], __smod_fail[];
void __smod_start_object(int argc, char **argv, char **environment);

static __attribute__((noinline)) void join(char **environment, const Elf64_auxv_t *auxv)
{
	struct bootstrap boot = {.version = BOOTSTRAP_OBJECT,
				 .text = (uint64_t)__smod_text,
				 .fail = (uint64_t)__smod_fail,
				 .auxv = auxv,
				 .object = &__smod_object};
	const char *path = socket_path(environment, auxv);
	uint64_t all = ~0UL, mask = 0, base = 0, entry;
	struct bootstrap_answer answer;

	SYS(arch_prctl, ARCH_GET_GS, &base);
	if (base) {
		path = path && *path ? path : BOOTSTRAP_DEFAULT_SOCKET;
		boot.daemon = connect_to(path);
		boot.runtime = greet(boot.daemon, path, boot.version, &answer);
		entry = *(const uint64_t *)(base + OBJECT_GS_ENTRY);
	} else {
		entry = fetch_runtime(path, boot.version, &boot.daemon, &boot.runtime);
	}
	SYS(rt_sigprocmask, SIG_SETMASK, &all, &mask, sizeof(mask));
	((void (*)(const struct bootstrap *))entry)(&boot);
	SYS(rt_sigprocmask, SIG_SETMASK, &mask, 0, sizeof(mask));
}

void __smod_start_object(int argc, char **argv, char **environment)
{
	join(environment, auxiliary_vector(argc, argv));
	if (__smod_object.init)
		((void (*)(int, char **, char **))((uint64_t)__smod_text +
						   (uint64_t)__smod_object.init))(argc, argv,
										  environment);
}
