/* The runtime's entry: it starts the session, shares the program's memory, and lays the fill. */
#include <asm/prctl.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/time.h>

#include "client-sdk/runtime/backend.h"
#include "client-sdk/runtime/cross.h"
#include "client-sdk/runtime/guard.h"
#include "client-sdk/runtime/latecomer.h"
#include "client-sdk/runtime/objects.h"
#include "client-sdk/runtime/region.h"
#include "client-sdk/runtime/symbols.h"
#include "client-sdk/runtime/syscalls.h"
#include "client-sdk/runtime/thunks.h"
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
	struct bootstrap boot;
	const struct program_module *modules;
	uint32_t module_count;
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
	link_require(&start.session, result, what);
}

static void keep(struct span span, enum region_kind kind)
{
	region_set(&(struct region){.span = span, .kind = kind});
}

static bool begins(const char *text, const char *prefix)
{
	return !memcmp(text, prefix, strlen(prefix));
}

/* A library's code falls into several mappings when someone has patched a page of it. */
static bool extends_library(const struct bare_mapping *mapping)
{
	struct smod_library *last;

	if (!start.layout.library_count)
		return false;
	last = &start.layout.libraries[start.layout.library_count - 1];
	if (last->inode != mapping->inode || last->span.end != mapping->span.start ||
	    last->offset + span_size(last->span) != mapping->offset)
		return false;
	if (start.system_count && start.system[start.system_count - 1].end == last->span.end)
		start.system[start.system_count - 1].end = mapping->span.end;
	last->span.end = mapping->span.end;
	return true;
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
	if ((!is_c && !is_other) || extends_library(mapping) ||
	    layout->library_count == LAYOUT_LIBRARIES_MAX)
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
	} else if (begins(mapping->name, "[stack]") &&
		   !span_has(mapping->span, start.stack_pointer + PAGE)) {
		start.stack_pointer = mapping->span.start;
	} else if (mapping->protection & PROT_EXEC && !span_meets(mapping->span, start.code)) {
		note_library(mapping);
	}
	backend_notice(mapping);
	return true;
}

static const char diverting[] = "divert the C library's system calls";

static void seal_thunks(struct span room)
{
	require(SYS(mprotect, room.start, SITE_ARENA_SIZE, PROT_READ | PROT_EXEC), diverting);
}

/* The handle puts its own thunks at the address of the first room, which is the C library's. */
static void divert_libraries(void)
{
	struct span room, left;

	if (!start.system_count && !(link_program && link_program->flags & PROGRAM_STATIC))
		link_stop(EXIT_NO_SESSION, "cannot find the C library; programs must use glibc");
	if (!start.system_count)
		return;
	left = room = thunks_reserve_near(start.system[0]);
	start.layout.library_thunks = room.start;
	for (size_t i = 0; i < start.system_count; i++) {
		if (!thunks_reach(room, start.system[i])) {
			seal_thunks(room);
			left = room = thunks_reserve_near(start.system[i]);
		}
		require(syscalls_divert(start.system[i], start.bootstrap, &left), diverting);
	}
	seal_thunks(room);
}

static void divert_program(void)
{
	const struct span text =
		link_program ? start.text : (struct span){start.code.end, start.code.end};
	const struct span around_text[] = {{start.code.start, text.start},
					   {text.end, start.code.end}};
	struct span room = thunks_reserve_at(fill_thunks(start.code).start), left = room;

	for (size_t i = 0; i < COUNT_OF(around_text); i++)
		require(syscalls_divert(around_text[i], start.bootstrap, &left), diverting);
	seal_thunks(room);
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
	if (link_program)
		layout->note = (struct span){(uint64_t)link_program,
					     (uint64_t)link_program + link_program->size};
	layout->code = start.code;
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
	if (span_size(start.code)) {
		keep(start.code, REGION_APART);
		keep(fill_slide(start.code), REGION_APART);
		keep(fill_table(start.code), REGION_APART);
	}
	if (link_program)
		keep(start.text, REGION_HANDLES);
	require(bare_each_mapping(note_mapping, NULL), "read /proc/self/maps; mount /proc");
	if (span_size(start.code))
		divert_program();
	divert_libraries();
}

static void open_session(void)
{
	const char *what = "get a session from smodd; check the daemon's log";
	struct timeval patience = {.tv_sec = START_SECONDS};
	struct smod_session *session = &start.session;

	for (uint32_t i = 0; i < start.module_count; i++)
		require(smod_find(session, &start.modules[i]), what);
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
	if (start.boot.object) {
		latecomer_hold_threads(thread->process);
		latecomer_adopt_handlers();
	}
	open_session();
	thread->process->files = (struct link_files){session->control, session->memory};
	keep(link_open(start.modules, session->board), REGION_APART);
	if (span_size(start.code))
		require(fill_connect(session->fill, start.code, MAP_FIXED_NOREPLACE),
			"map the gate below the program");
	hand_over_layout();
	thread_attach_by(thread, backend_begin);
	if (start.boot.object)
		objects_lay(&start.boot, 0, session->fill);
	else
		require(fill_cover(session->fill, start.text), "cover the module text");
	SYS(close, session->board);
	SYS(close, session->fill);
	latecomer_release_threads();
}

static void read_program_note(const struct program_note *note)
{
	link_program = note;
	start.modules = note->modules;
	start.module_count = note->module_count;
	start.text = (struct span){cross_text, cross_text + note->text_size};
	start.code = session_span(cross_text, note->code);
	start.plt = session_span(cross_text, note->plt);
}

/* Without fill for the program's code, the handle reaches it by a fault: slower, and as right. */
static void read_object_note(const struct bootstrap *boot)
{
	struct span segment = symbols_segment(boot->auxv, PT_LOAD, PF_X);
	struct span code = {page_down(segment.start), page_up(segment.end)};

	start.modules = &boot->object->module;
	start.module_count = 1;
	start.layout.errno_location = symbols_find(link_libraries, "__errno_location");
	/* A segment that holds the headers holds constants too. */
	if (code.start >= OBJECT_SHIFT && span_size(code) <= FILL_CODE_MAX &&
	    !span_has(code, bootstrap_auxiliary(boot->auxv, AT_PHDR)))
		start.code = code;
}

__attribute__((section(".text.entry"))) void runtime_start(const struct bootstrap *boot)
{
	struct thread *thread;

	if (SYS(mprotect, runtime_data, runtime_end - runtime_data, PROT_READ | PROT_WRITE) < 0)
		bare_exit(EXIT_NO_SESSION);
	SYS(close, boot->runtime);
	cross_text = boot->text;
	start.boot = *boot;
	link_libraries = symbols_of(boot->auxv);
	start.layout.fail = boot->fail;
	start.session.daemon = boot->daemon;
	if (boot->object)
		read_object_note(boot);
	else
		read_program_note(boot->note);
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
	SYS(sigaltstack, 0, &thread->signals.stack);
	thread->signals.stack.ss_flags &= ~(SS_DISABLE | SS_ONSTACK);
	require(thread_begin(thread), "set up the gate");

	gate_run_aside(take_over, NULL);
	guard_open();
}
