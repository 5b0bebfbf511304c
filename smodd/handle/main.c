/* A handle's life: confined first, then given a session, laid out by its client, and served. */
#include <sys/mman.h>
#include <sys/prctl.h>
#include <unistd.h>

#include "kernel/smod.h"
#include "kernel/user/packet.h"
#include "smodd/handle/backend.h"
#include "smodd/handle/hook.h"
#include "smodd/handle/judge.h"
#include "smodd/handle/layout.h"
#include "smodd/handle/libraries.h"
#include "smodd/handle/orders.h"
#include "smodd/handle/traps.h"
#include "smodd/handle/uplink.h"

struct smod_session session;
const struct session_record *record;

noreturn void handle_main(void);

/* A spare handle whose daemon has gone simply ends. */
static void receive(void *message, size_t size, struct packet_files *files)
{
	if (packet_receive(UPLINK_FILE, message, size, files) != (long)size)
		bare_exit(HANDLE_DONE);
}

static void set_up(void)
{
	struct uplink_setup setup;
	struct packet_files files;

	SYS(close_range, UPLINK_FILE + 1, ~0U, 0);
	SYS(prctl, PR_SET_NAME, "smod-handle");
	gate_init();
	traps_install();
	libraries_open();
	receive(&setup, sizeof(setup), &files);
	confine(&setup);
}

static bool take_session(void)
{
	struct uplink_message start;
	struct packet_files files;
	const int *file = files.file, *module_files = file + START_FILES;
	bool whole;

	receive(&start, sizeof(start), &files);
	session.control = file[START_CONTROL];
	session.memory = file[START_MEMORY];
	session.fill = file[START_FILL];
	uplink_open(file[START_LISTENER], start.pid);
	record = heap_map((size_t)SYS(lseek, file[START_BOARD], 0, SEEK_END), PROT_READ, MAP_SHARED,
			  file[START_BOARD], 0);
	whole = record && judge_open(file[START_COUNTS]) &&
		judge_adopt(start.generation, module_files);
	for (uint32_t i = 0; whole && i < record->module_count; i++)
		whole = module_load(module_files[i * MODULE_FILES + MODULE_IMAGE]);

	SYS(close, file[START_BOARD]);
	SYS(close, file[START_COUNTS]);
	while (files.count > START_FILES)
		SYS(close, files.file[--files.count]);
	return whole;
}

static void lay_out(void)
{
	struct bootstrap_answer answer = {0};
	struct smod_layout layout;
	const char *problem;

	if (smod_session_info(&session, &layout) < 0)
		bare_exit(HANDLE_DONE);
	problem = layout_build(&layout);
	if (!problem) {
		confine_place_vdso(layout.vdso);
		answer.value = libraries_map(&layout);
		if (backend_join() < 0)
			problem = "the handle cannot reach the program's memory; check its limits";
	}
	if (problem) {
		answer.status = EXIT_NO_SESSION;
		bare_format(answer.reason, sizeof(answer.reason), "%s", problem);
	}
	SYS(close, session.fill);
	SYS(write, session.control, &answer, sizeof(answer));
	if (problem)
		bare_exit(HANDLE_CANNOT_START);
}

noreturn void handle_main(void)
{
	set_up();
	if (!take_session())
		bare_exit(HANDLE_CANNOT_START);
	lay_out();
	for (;;) {
		struct pollfd waits[] = {{session.control, POLLIN, 0}, uplink_interest()};

		SYS(poll, waits, COUNT_OF(waits), hook_watch());
		if (waits[1].revents)
			uplink_serve();
		/* The control socket closes when the client exits, dies or calls execve. */
		if (waits[0].revents && !orders_serve())
			break;
	}
	uplink_drain();
	bare_exit(HANDLE_DONE);
}
