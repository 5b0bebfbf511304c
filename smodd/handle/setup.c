#include "smodd/handle/setup.h"

#include <sys/mman.h>
#include <sys/prctl.h>
#include <unistd.h>

#include "kernel/user/packet.h"
#include "smodd/handle/hook.h"
#include "smodd/handle/judge.h"
#include "smodd/handle/libraries.h"
#include "smodd/handle/uplink.h"

struct smod_session session;
const struct session_record *record;

/* A spare handle whose daemon has gone simply ends. */
static void receive(void *message, size_t size, struct packet_files *files)
{
	if (packet_receive(UPLINK_FILE, message, size, files) != (long)size)
		bare_exit(HANDLE_DONE);
}

static void set_up(void (*install_traps)(void))
{
	struct uplink_setup setup;
	struct packet_files files;

	SYS(close_range, UPLINK_FILE + 1, ~0U, 0);
	SYS(prctl, PR_SET_NAME, "smod-handle");
	gate_init();
	install_traps();
	libraries_open();
	receive(&setup, sizeof(setup), &files);
	confine(&setup);
}

static bool take_session(int *image)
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
		judge_adopt(start.generation, module_files, files.count - START_FILES);

	SYS(close, file[START_BOARD]);
	SYS(close, file[START_COUNTS]);
	while (files.count > START_FILES)
		if (--files.count == START_FILES + MODULE_IMAGE && image)
			*image = files.file[files.count];
		else
			SYS(close, files.file[files.count]);
	return whole;
}

void setup_session(void (*install_traps)(void), int *image)
{
	set_up(install_traps);
	if (!take_session(image))
		bare_exit(HANDLE_CANNOT_START);
}

noreturn void setup_serve(bool (*serve)(void))
{
	for (;;) {
		struct pollfd waits[] = {{session.control, POLLIN, 0}, uplink_interest()};

		SYS(poll, waits, COUNT_OF(waits), hook_watch());
		if (waits[1].revents)
			uplink_serve();
		/* The control socket closes when the client exits, dies or calls execve. */
		if (waits[0].revents && !serve())
			break;
	}
	uplink_drain();
	bare_exit(HANDLE_DONE);
}
