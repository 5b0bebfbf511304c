#include "smodd/handle/uplink.h"

#include <sys/socket.h>

#include "kernel/user/packet.h"
#include "smodd/handle/judge.h"
#include "smodd/handle/question.h"

#define KEPT_MAX 64
#define PATIENCE_MS 1000

static struct bare_lock lock;
static int daemon_link = UPLINK_FILE; /* -1 while there is none */
static uint32_t link_serial = 1;
static int family_listener, client_pid;
static struct uplink_message kept[KEPT_MAX];
static size_t kept_count;

void uplink_open(int listener, int client)
{
	family_listener = listener;
	client_pid = client;
}

/* With patience, a flood of denials slows the program down and is not lost. */
static bool send_message(const struct uplink_message *message, int patience_ms)
{
	struct pollfd room = {daemon_link, POLLOUT, 0};

	return daemon_link >= 0 && SYS(poll, &room, 1, patience_ms) > 0 &&
	       SYS(write, daemon_link, message, sizeof(*message)) > 0;
}

static void send_kept(void)
{
	size_t sent = 0;

	while (sent < kept_count && send_message(&kept[sent], 0))
		sent++;
	kept_count -= sent;
	memmove(kept, kept + sent, kept_count * sizeof(kept[0]));
}

void uplink_report(const struct uplink_message *message)
{
	bare_lock(&lock);
	send_kept();
	if ((kept_count || !send_message(message, PATIENCE_MS)) && kept_count < KEPT_MAX)
		kept[kept_count++] = *message;
	bare_unlock(&lock);
}

void uplink_tell_once(const void *message, size_t size, uint32_t *heard_by)
{
	struct pollfd room = {.events = POLLOUT};

	bare_lock(&lock);
	room.fd = daemon_link;
	if (*heard_by != link_serial && SYS(poll, &room, 1, 0) > 0 &&
	    SYS(write, daemon_link, message, size) > 0)
		*heard_by = link_serial;
	bare_unlock(&lock);
}

struct pollfd uplink_interest(void)
{
	if (daemon_link >= 0)
		return (struct pollfd){daemon_link, POLLIN, 0};
	return (struct pollfd){client_pid ? family_listener : -1, POLLIN, 0};
}

static void accept_daemon(void)
{
	struct uplink_message hello = {UPLINK_HELLO, client_pid, .generation = judge_generation()};
	/* Another handle of the family may have been quicker. */
	long accepted = SYS(accept4, family_listener, 0, 0, SOCK_CLOEXEC);

	if (accepted < 0)
		return;
	bare_lock(&lock);
	daemon_link = (int)accepted;
	link_serial++;
	send_message(&hello, 0);
	send_kept();
	bare_unlock(&lock);
}

void uplink_serve(void)
{
	struct uplink_message message = {0};
	struct packet_files files;

	if (daemon_link < 0) {
		accept_daemon();
		return;
	}
	if (packet_receive(daemon_link, &message, sizeof(message), &files) <= 0) {
		bare_lock(&lock);
		SYS(close, daemon_link);
		daemon_link = -1;
		bare_unlock(&lock);
		return;
	}
	if (message.kind == UPLINK_ANSWER)
		question_answer(message.question, message.answer);
	if (message.kind == UPLINK_RULINGS &&
	    files.count >= (size_t)module_count() * MODULE_FILES &&
	    !judge_adopt(message.generation, files.file, files.count))
		bare_exit(HANDLE_CANNOT_START);
	packet_close_files(&files);
}

void uplink_after_fork(void)
{
	if (daemon_link >= 0)
		SYS(close, daemon_link);
	lock = (struct bare_lock){0};
	daemon_link = -1;
	client_pid = 0;
	kept_count = 0;
}

void uplink_set_client(int pid)
{
	if (!client_pid)
		client_pid = pid;
}

int uplink_client(void)
{
	return client_pid;
}

void uplink_drain(void)
{
	struct pollfd daemon = uplink_interest();

	if (kept_count && daemon_link < 0 && SYS(poll, &daemon, 1, PATIENCE_MS) > 0)
		accept_daemon();
}
