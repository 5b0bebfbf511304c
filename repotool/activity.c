/* The verbs that show what the daemon and the programs are doing. */
#include "common/log.h"
#include "repotool/command.h"
#include "repotool/output.h"

static int run_status(struct command *command, struct error *error)
{
	static const struct column fields[] = {
		{"release", "release"},
		{"pid", "pid"},
		{"started", "started"},
		{"backend", "backend"},
		{"socket", "socket"},
		{"state folder", "state_dir"},
		{"handle user", "handle_uid"},
		{"admin group", "admin_gid"},
		{"modules", "modules"},
		{"versions", "versions"},
		{"revoked", "revoked"},
		{"sessions", "sessions"},
		{0},
	};
	json_auto_t *reply = client_ask(command->client, "Status", json_object(), error);
	const json_t *warnings = json_object_get(reply, "warnings");

	if (!reply)
		return -1;
	for (size_t i = 0; i < json_array_size(warnings); i++)
		log_warning("%s", json_string_value(json_array_get(warnings, i)));
	return command->json ? output_json(reply, error) : output_record(reply, fields, error);
}

const struct verb verb_status = {
	.name = "status",
	.summary = "show the daemon and what it holds",
	.reports = true,
	.run = run_status,
};

static int run_sessions(struct command *command, struct error *error)
{
	static const struct column columns[] = {
		{"PID", "pid"},
		{"HANDLE", "handle_pid"},
		{"USER", "user"},
		{"MODULES", "modules"},
		{"POLICIES", "policies"},
		{"PROGRAM", "program"},
		{0},
	};
	json_auto_t *reply = client_ask(command->client, "Sessions", json_object(), error);
	const json_t *sessions = json_object_get(reply, "sessions");

	if (!reply)
		return -1;
	if (command->json)
		return output_json(sessions, error);
	for (size_t i = 0; i < json_array_size(sessions); i++) {
		json_t *session = json_array_get(sessions, i);

		if (command_set_text(session, "user", output_user(field_number(session, "uid")),
				     error) < 0)
			return -1;
	}
	return output_table(sessions, columns, error);
}

const struct verb verb_sessions = {
	.name = "sessions",
	.summary = "list the programs that run on modules",
	.details = "An administrator sees them all; other users see their own.",
	.reports = true,
	.run = run_sessions,
};

static int run_stats(struct command *command, struct error *error)
{
	static const struct column columns[] = {
		{"FUNCTION", "function"},
		{"PERMITTED", "permitted"},
		{"DENIED", "denied"},
		{0},
	};
	json_auto_t *reply = command_ask_module(command, "Stats", error);
	const json_t *functions = json_object_get(reply, "functions");

	if (!reply)
		return -1;
	return command->json ? output_json(functions, error)
			     : output_table(functions, columns, error);
}

const struct verb verb_stats = {
	.name = "stats",
	.operands = "MODULE",
	.summary = "count permitted and denied calls, by function",
	.details = "Running programs count, and so do those that have ended.",
	.least = 1,
	.most = 1,
	.reports = true,
	.run = run_stats,
};
