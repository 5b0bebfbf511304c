/*
 * For programs that want to know about their modules. None has to. Build with
 * "pkg-config --cflags --libs secmodule". Any thread may call these.
 */
#ifndef SECMODULE_H
#define SECMODULE_H

#ifdef __cplusplus
extern "C" {
#endif

/* 1 if the registry has an active version of the module, 0 if not; or -1 with errno EIO. */
int smod_has_module(const char *module);

#define SMOD_DENIED 0
#define SMOD_PERMITTED 1
#define SMOD_DEPENDS 2 /* on its arguments, the time, a count, a hook or a person */

/*
 * What a call of the function would meet now, under the version and policy that this program uses,
 * or else the defaults. Or -1 with errno: ENOENT for no such module or function, EIO for no daemon.
 */
int smod_may_call(const char *module, const char *function);

/*
 * Runs in place of a call that a policy denies, instead of ending the program. It gets the line
 * that would have been printed, which lasts until the next call of a module. The denied call
 * returns what it returns, as an integer or a pointer. It may also exit, or jump away.
 */
typedef long smod_denial_handler(const char *line);

/* NULL sets none. Returns the one that was set before. */
smod_denial_handler *smod_on_denial(smod_denial_handler *handler);

#ifdef __cplusplus
}
#endif

#endif
