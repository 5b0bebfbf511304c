/* The four calls that start a session, on the user-space backend. */
#include "kernel/session.h"
#include "kernel/smod.h"
#include "kernel/user/packet.h"

/* Sends a request, and takes an answer that must bring this many descriptors. */
static int ask(struct smod_session *session, int socket, const void *request, size_t size,
	       struct packet_files *files, size_t file_count)
{
	struct bootstrap_answer *answer = &session->answer;
	long result = packet_send(socket, request, size, NULL, 0);

	if (result < 0)
		return (int)result;
	if (session->meanwhile)
		session->meanwhile();
	session->meanwhile = NULL;
	result = packet_receive(socket, answer, sizeof(*answer), files);
	if (result < 0)
		return (int)result;
	answer->reason[sizeof(answer->reason) - 1] = '\0';
	if (result == sizeof(*answer) && !answer->status && files->count == file_count)
		return 0;
	packet_close_files(files);
	return result == sizeof(*answer) && answer->status ? -EACCES : -ECONNRESET;
}

int smod_find(struct smod_session *session, const struct program_module *module)
{
	struct request_packet request = {PACKET_FIND, *module};
	struct packet_files files;
	int result = ask(session, session->daemon, &request, sizeof(request), &files, 0);

	return result < 0 ? result : (int)session->answer.value;
}

int smod_start_session(struct smod_session *session)
{
	struct request_packet request = {.kind = PACKET_START};
	struct packet_files files;
	int result =
		ask(session, session->daemon, &request, sizeof(request), &files, STARTED_FILES);

	if (result < 0)
		return result;
	session->control = files.file[STARTED_CONTROL];
	session->memory = files.file[STARTED_MEMORY];
	session->board = files.file[STARTED_BOARD];
	session->fill = files.file[STARTED_FILL];
	return 0;
}

int packet_join_session(struct smod_session *session)
{
	struct request_packet request = {.kind = PACKET_JOIN};
	struct packet_files files;
	int result = ask(session, session->daemon, &request, sizeof(request), &files, 1);

	if (result < 0)
		return result;
	session->fill = files.file[0];
	return (int)session->answer.value;
}

int smod_session_info(struct smod_session *session, struct smod_layout *layout)
{
	struct packet_files files;
	long result = packet_receive(session->control, layout, sizeof(*layout), &files);

	packet_close_files(&files);
	return result == sizeof(*layout) ? 0 : -ECONNRESET;
}

int smod_handle_info(struct smod_session *session, const struct smod_layout *layout)
{
	struct packet_files files;
	int result = ask(session, session->control, layout, sizeof(*layout), &files, 0);

	return result < 0 ? result : (int)session->answer.value;
}
