#include "repotool/import/names.h"

#include <libiberty/demangle.h>
#include <setjmp.h>
#include <string.h>

#include "common/bounds.h"
#include "common/cleanup.h"
#include "common/format.h"
#include "common/words.h"

#define ARGUMENT(n) (1U << ((n)-1))

const char *names_printable(struct pool *pool, const char *name)
{
	AUTO_FREE char *escaped = pool_require(format_escaped(name));

	return pool_copy(pool, escaped, strlen(escaped));
}

struct demangling {
	char text[LIMIT_DEMANGLED_NAME_SIZE + 1];
	size_t length;
	jmp_buf too_long;
};

static void collect(const char *piece, size_t length, void *context)
{
	struct demangling *demangling = context;

	/* A short symbol can stand for an immense name. The demangler holds only stack memory. */
	if (length > LIMIT_DEMANGLED_NAME_SIZE - demangling->length)
		longjmp(demangling->too_long, 1);
	memcpy(demangling->text + demangling->length, piece, length);
	demangling->length += length;
	demangling->text[demangling->length] = '\0';
}

static bool demangle(const char *symbol, int options, struct demangling *demangling)
{
	demangling->length = 0;
	if (setjmp(demangling->too_long))
		return false;
	return cplus_demangle_v3_callback(symbol, options, collect, demangling) &&
	       demangling->length;
}

/* A thunk's symbol is the function's with offsets put in: _ZThn8_N1A1fEv leads to _ZN1A1fEv. */
static const char *thunk_target(struct pool *pool, const char *symbol)
{
	const char *at = symbol + strlen("_ZT");

	if (strncmp(symbol, "_ZT", strlen("_ZT")) != 0 || !*at || !strchr("hvc", *at))
		return symbol;
	at += *at == 'c';
	while (*at == 'h' || *at == 'v') {
		int numbers = *at++ == 'v' ? 2 : 1;

		while (numbers--) {
			at += strspn(at, "n0123456789");
			if (*at++ != '_')
				return symbol;
		}
	}
	return pool_format(pool, "_Z%s", at);
}

static void remove_abi_tags(char *name)
{
	char *tag, *end;

	while ((tag = strstr(name, "[abi:")) && (end = strchr(tag, ']')))
		memmove(tag, end + 1, strlen(end + 1) + 1);
}

const char *names_demangle(struct pool *pool, const char *symbol, bool with_parameters)
{
	struct demangling demangling;

	if (strncmp(symbol, "_Z", 2) != 0 ||
	    !demangle(thunk_target(pool, symbol), with_parameters ? DMGL_PARAMS | DMGL_RET_DROP : 0,
		      &demangling))
		return NULL;
	remove_abi_tags(demangling.text);
	return pool_copy(pool, demangling.text, strlen(demangling.text));
}

/* Most fortified functions take their extra argument last, where it moves no other. */
static unsigned inserted_by_fortify(const char *name)
{
	if (word_is_among(name, " printf vprintf wprintf vwprintf "))
		return ARGUMENT(1);
	if (word_is_among(name,
			  " fprintf vfprintf fwprintf vfwprintf dprintf vdprintf asprintf vasprintf"
			  " obstack_printf obstack_vprintf syslog vsyslog fgets fgets_unlocked"
			  " fgetws fgetws_unlocked fread fread_unlocked "))
		return ARGUMENT(2);
	if (word_is_among(name, " sprintf vsprintf "))
		return ARGUMENT(2) | ARGUMENT(3);
	if (word_is_among(name, " snprintf vsnprintf swprintf vswprintf "))
		return ARGUMENT(3) | ARGUMENT(4);
	if (word_is_among(name, " recv recvfrom "))
		return ARGUMENT(4);
	return 0;
}

/* What stands between a prefix and a suffix, or NULL. */
static const char *between(struct pool *pool, const char *text, const char *prefix,
			   const char *suffix)
{
	size_t length = strlen(text), before = strlen(prefix), after = strlen(suffix);

	if (length <= before + after || strncmp(text, prefix, before) != 0 ||
	    strcmp(text + length - after, suffix) != 0)
		return NULL;
	return pool_copy(pool, text + before, length - before - after);
}

bool names_find_rename(struct pool *pool, const char *symbol, struct rename *rename)
{
	static const struct {
		const char *symbol, *name;
	} macros[] = {
		{"__assert_fail", "assert"},	 {"__assert_perror_fail", "assert_perror"},
		{"__posix_getopt", "getopt"},	 {"__sched_cpualloc", "CPU_ALLOC"},
		{"__sched_cpufree", "CPU_FREE"}, {"__sigsetjmp", "sigsetjmp"},
		{"__sysv_signal", "signal"},	 {"_setjmp", "setjmp"},
		{"ntp_gettimex", "ntp_gettime"},
	};
	static const struct {
		const char *prefix, *suffix;
	} forms[] = {{"__isoc99_", ""}, {"__isoc23_", ""}, {"__xpg_", ""}, {"__", "_2"}};

	*rename = (struct rename){.name = between(pool, symbol, "__", "_chk")};
	if (rename->name)
		rename->inserted = inserted_by_fortify(rename->name);
	for (size_t i = 0; !rename->name && i < COUNT_OF(forms); i++)
		rename->name = between(pool, symbol, forms[i].prefix, forms[i].suffix);
	for (size_t i = 0; !rename->name && i < COUNT_OF(macros); i++)
		if (strcmp(symbol, macros[i].symbol) == 0)
			*rename = (struct rename){.name = macros[i].name, .is_macro = true};
	return rename->name != NULL;
}

/*
 * Each name is reserved, so no programmer writes it. And each function only starts or ends the
 * program, or finds or computes what is the program's own, so that a caller gains nothing by it.
 * docs/sgcc.md has the same list.
 */
bool names_is_support(const char *symbol)
{
	return symbol[0] == '_' &&
	       word_is_among(
		       symbol,
		       /* Start-up files, the compiler and the unwinder. */
		       " __libc_start_main __stack_chk_fail __stack_chk_fail_local __tls_get_addr"
		       " __cxa_atexit __cxa_finalize __cxa_thread_atexit_impl _dl_find_object"
		       " __start_context"
		       /* What reads as a variable or a table: errno, isalpha, FD_SET, SIGRTMIN. */
		       " __errno_location __h_errno_location __ctype_b_loc __ctype_tolower_loc"
		       " __ctype_toupper_loc __ctype_get_mb_cur_max __fdelt_chk __cmsg_nxthdr"
		       " __sched_cpucount __libc_current_sigrtmin __libc_current_sigrtmax"
		       /* pthread_cleanup_push and pthread_cleanup_pop. */
		       " __pthread_register_cancel __pthread_unregister_cancel"
		       " __pthread_register_cancel_defer __pthread_unregister_cancel_restore"
		       " __pthread_unwind_next ");
}

bool names_is_unwinder_callback(const char *member, const char *symbol)
{
	if (strcmp(member, "unwind.o") == 0)
		return word_is_among(symbol, " unwind_stop unwind_cleanup ");
	return strcmp(member, "backtrace.o") == 0 && strcmp(symbol, "backtrace_helper") == 0;
}

bool names_returns_twice(const char *symbol)
{
	return word_is_among(symbol + strspn(symbol, "_"),
			     " setjmp sigsetjmp savectx getcontext swapcontext vfork libc_vfork ");
}

uint8_t names_destructor_arguments(const char *symbol)
{
	if (word_is_among(symbol, " atexit at_quick_exit on_exit __cxa_atexit __cxa_at_quick_exit"
				  " __cxa_thread_atexit __cxa_thread_atexit_impl "))
		return ARGUMENT(1);
	if (word_is_among(symbol, " pthread_key_create __pthread_key_create tss_create "))
		return ARGUMENT(2);
	if (word_is_among(symbol, " pthread_atfork __pthread_atfork __register_atfork "))
		return ARGUMENT(1) | ARGUMENT(2) | ARGUMENT(3);
	return 0;
}
