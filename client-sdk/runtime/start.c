/* The runtime's entry: it starts the session, shares the program's memory, and lays the fill. */
#include <asm/prctl.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/time.h>

#include "client-sdk/runtime/backend.h"
#include "client-sdk/runtime/cross.h"
#include "client-sdk/runtime/guard.h"
#include "client-sdk/runtime/region.h"
#include "client-sdk/runtime/syscalls.h"
#include "kernel/fill.h"
#include "kernel/site.h"
#include "kernel/smod.h"

/* A key in a TPM takes seconds to unseal, and others may be in line. */
#define START_SECONDS 60

/* The end of the bootstrap, whose mmap will not run again and so is not worth diverting. */
#define BOOTSTRAP_TAIL 128

extern char runtime_text[], runtime_data[], runtime_end[];

void runtime_start(const struct bootstrap *boot);

struct start {
	const struct program_note *note;
	struct smod_session session;
	struct smod_layout layout;
	struct span text, code, plt, bootstrap;
	uint64_t stack_pointer;
	/* Candidates for the C library and the dynamic linker, whose sites must be diverted. */
	struct span system[LAYOUT_LIBRARIES_MAX];
	size_t system_count;
};

static struct start start;

static void require(long result, const char *what)
{
	if (result == -EACCES && start.session.answer.status)
		link_stop(start.session.answer.status, "%s", start.session.answer.reason);
	if (result < 0)
		link_stop(EXIT_NO_SESSION, "cannot %s (errno %ld)", what, -result);
}

static void keep(struct span span, enum region_kind kind)
{
	region_set(&(struct region){.span = span, .kind = kind});
}

static bool begins(const char *text, const char *prefix)
{
	return !memcmp(text, prefix, strlen(prefix));
}

static void note_library(const struct bare_mapping *mapping)
{
	static const char c_parts[][10] = {"libc.so", "libc-2", "ld-"};
	static const char others[][10] = {"libm.so", "libmvec.", "libgcc_s.", "libstdc++"};
	struct smod_layout *layout = &start.layout;
	bool is_c = false, is_other = false;

	for (size_t i = 0; i < COUNT_OF(c_parts); i++)
		is_c |= begins(mapping->name, c_parts[i]);
	for (size_t i = 0; i < COUNT_OF(others); i++)
		is_other |= begins(mapping->name, others[i]);
	if ((!is_c && !is_other) || layout->library_count == LAYOUT_LIBRARIES_MAX)
		return;
	/* The name only picks candidates: the handle compares them with files that it trusts. */
	layout->libraries[layout->library_count++] =
		(struct smod_library){mapping->span, mapping->offset, mapping->inode};
	if (is_c)
		start.system[start.system_count++] = mapping->span;
}

static bool note_mapping(void *context, const struct bare_mapping *mapping)
{
	(void)context;
	if (begins(mapping->name, "[vdso]")) {
		start.layout.vdso = mapping->span.start;
		keep(mapping->span, REGION_HANDLES);
	} else if (begins(mapping->name, "[vvar")) {
		keep(mapping->span, REGION_APART);
	} else if (mapping->protection & PROT_EXEC && !span_meets(mapping->span, start.code)) {
		note_library(mapping);
	}
	backend_notice(mapping);
	return true;
}

/* Room for thunks, here and at the same address in the handle. */
static struct span reserve_thunks(uint64_t address, int flags)
{
	long result = SYS(mmap, address, SITE_ARENA_SIZE, PROT_READ | PROT_WRITE,
			  MAP_PRIVATE | MAP_ANONYMOUS | flags, -1, 0);
	struct span arena = {(uint64_t)result, (uint64_t)result + SITE_ARENA_SIZE};

	require(result, "reserve room for the gate");
	keep(arena, REGION_APART);
	return arena;
}

static void divert_sites(struct span near_program, struct span near_libraries)
{
	const struct span around_text[] = {{start.code.start, start.text.start},
					   {start.text.end, start.code.end}};
	const char *what = "divert the C library's system calls";
	struct span arena = near_libraries;

	if (!start.system_count && !(start.note->flags & PROGRAM_STATIC))
		link_stop(EXIT_NO_SESSION, "cannot find the C library; programs must use glibc");
	for (size_t i = 0; i < start.system_count; i++)
		require(syscalls_divert(start.system[i], start.bootstrap, &arena), what);
	require(SYS(mprotect, near_libraries.start, SITE_ARENA_SIZE, PROT_READ | PROT_EXEC), what);
	arena = near_program;
	for (size_t i = 0; i < COUNT_OF(around_text); i++)
		require(syscalls_divert(around_text[i], start.bootstrap, &arena), what);
	require(SYS(mprotect, near_program.start, SITE_ARENA_SIZE, PROT_READ | PROT_EXEC), what);
}

static void share_memory(void)
{
	require(backend_share(start.stack_pointer, start.code), "share the program's memory");
}

/* The handle needs what the linker wrote, which the fill is about to cover. */
static void hand_over_layout(void)
{
	struct smod_layout *layout = &start.layout;
	const char *what = "lay out the modules in the handle";
	int accepted;

	layout->text = cross_text;
	layout->note = (struct span){(uint64_t)start.note, (uint64_t)start.note + start.note->size};
	require(backend_offer((struct span[]){layout->note, start.plt, start.text}, 3), what);
	start.session.meanwhile = share_memory;
	accepted = smod_handle_info(&start.session, layout);
	if (accepted == -ECONNRESET || accepted == -EPIPE)
		link_lost();
	require(accepted, what);
	backend_withdraw(start.text);
	for (size_t i = 0; i < layout->library_count; i++)
		if (accepted >> i & 1)
			keep(layout->libraries[i].span, REGION_HANDLES);
}

static void survey_and_divert(void)
{
	struct span near_program =
		reserve_thunks(fill_thunks(start.code).start, MAP_FIXED_NOREPLACE);
	struct span near_libraries = reserve_thunks(0, 0);

	start.layout.library_thunks = near_libraries.start;
	keep(start.code, REGION_APART);
	keep(start.text, REGION_HANDLES);
	keep(fill_slide(start.code), REGION_APART);
	keep(fill_table(start.code), REGION_APART);
	require(bare_each_mapping(note_mapping, NULL), "read /proc/self/maps; mount /proc");
	divert_sites(near_program, near_libraries);
}

static void open_session(void)
{
	const char *what = "get a session from smodd; check the daemon's log";
	struct timeval patience = {.tv_sec = START_SECONDS};
	struct smod_session *session = &start.session;

	for (uint32_t i = 0; i < start.note->module_count; i++)
		require(smod_find(session, &start.note->modules[i]), what);
	SYS(setsockopt, session->daemon, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof(patience));
	session->meanwhile = survey_and_divert;
	require(smod_start_session(session), what);
	SYS(close, session->daemon);
	session->control = link_move_aside(session->control);
	session->memory = link_move_aside(session->memory);
}

/* On the private stack, since it moves the program's. */
static void take_over(void *unused)
{
	struct smod_session *session = &start.session;
	struct thread *thread = thread_self();

	(void)unused;
	open_session();
	thread->process->files = (struct link_files){session->control, session->memory};
	keep(link_open(start.note, session->board), REGION_APART);
	require(fill_connect(session->fill, start.code), "map the gate below the program");
	hand_over_layout();
	thread_attach_by(thread, backend_begin);
	require(fill_cover(session->fill, start.text), "cover the module text");
	SYS(close, session->board);
	SYS(close, session->fill);
}

__attribute__((section(".text.entry"))) void runtime_start(const struct bootstrap *boot)
{
	struct thread *thread;

	if (SYS(mprotect, runtime_data, runtime_end - runtime_data, PROT_READ | PROT_WRITE) < 0)
		bare_exit(EXIT_NO_SESSION);
	SYS(close, boot->runtime);
	cross_text = boot->text;
	start.note = boot->note;
	start.layout.fail = boot->fail;
	start.session.daemon = boot->daemon;
	start.text = (struct span){cross_text, cross_text + boot->note->text_size};
	start.code = session_span(cross_text, boot->note->code);
	start.plt = session_span(cross_text, boot->note->plt);
	start.bootstrap.end = (uint64_t)__builtin_return_address(0);
	start.bootstrap.start = start.bootstrap.end - BOOTSTRAP_TAIL;
	/* A page is more than this frame and the call below take. */
	start.stack_pointer = (uint64_t)__builtin_frame_address(0) - PAGE;

	gate_init();
	require(region_open(), "allocate memory");
	keep((struct span){(uint64_t)runtime_text, (uint64_t)runtime_end}, REGION_APART);
	thread = thread_take();
	if (!thread)
		link_stop(EXIT_NO_SESSION, "cannot allocate memory; raise the limit on it");
	thread->process = &thread->own_process;
	SYS(arch_prctl, ARCH_GET_FS, &thread->thread_pointer);
	require(thread_begin(thread), "set up the gate");

	gate_run_aside(take_over, NULL);
	guard_open();
}
