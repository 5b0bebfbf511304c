/* The verbs that say who may use a policy. */
#include <grp.h>
#include <pwd.h>

#include "common/format.h"
#include "repotool/command.h"
#include "repotool/output.h"

/*
 * Names are looked up here, so that the daemon never waits for a directory service. As with
 * chown, a name made of digits wins over the number.
 */
static int set_grantee(json_t *parameters, const char *operand, struct error *error)
{
	bool is_group = operand[0] == '%';
	const char *name = operand + is_group;
	const struct group *group = is_group ? getgrnam(name) : NULL;
	const struct passwd *user = is_group ? NULL : getpwnam(name);
	uint64_t id;

	if (group)
		id = group->gr_gid;
	else if (user)
		id = user->pw_uid;
	else if (!parse_number(name, UINT32_MAX - 1, &id))
		return error_set(
			error, ERROR_NOT_FOUND,
			"there is no %s \"%s\"; give a user's name or number, or %% and a group's",
			is_group ? "group" : "user", name);
	if (json_object_set_new(parameters, is_group ? "gid" : "uid",
				json_integer((json_int_t)id)) < 0)
		return error_memory(error);
	return 0;
}

static json_t *change_grant(struct command *command, const char *method, struct error *error)
{
	json_auto_t *parameters = command_module(command->operands[0], error);

	if (!parameters ||
	    command_set_text(parameters, "policy", command->operands[1], error) < 0 ||
	    set_grantee(parameters, command->operands[2], error) < 0)
		return NULL;
	return client_ask(command->client, method, TAKE(parameters), error);
}

static int run_grant(struct command *command, struct error *error)
{
	json_auto_t *reply = change_grant(command, "Grant", error);
	char **operands = command->operands;

	if (!reply)
		return -1;
	if (command->json)
		return output_json(reply, error);
	if (json_is_true(json_object_get(reply, "changed")))
		output_line("granted policy \"%s\" of %s to %s", operands[1], operands[0],
			    operands[2]);
	else
		output_line("%s already has policy \"%s\" of %s; nothing changed", operands[2],
			    operands[1], operands[0]);
	return 0;
}

const struct verb verb_grant = {
	.name = "grant",
	.operands = "MODULE POLICY USER|%GROUP",
	.summary = "let a user or a group use a policy",
	.details = "A bare name means every version, later ones too.",
	.least = 3,
	.most = 3,
	.reports = true,
	.run = run_grant,
};

static int run_ungrant(struct command *command, struct error *error)
{
	json_auto_t *reply = change_grant(command, "Ungrant", error);
	char **operands = command->operands;

	if (!reply)
		return -1;
	if (command->json)
		return output_json(reply, error);
	output_line("withdrew policy \"%s\" of %s from %s", operands[1], operands[0], operands[2]);
	return 0;
}

const struct verb verb_ungrant = {
	.name = "ungrant",
	.operands = "MODULE POLICY USER|%GROUP",
	.summary = "withdraw a grant, at once",
	.details =
		"A bare name means every version. Programs that relied on it end with status 126.",
	.least = 3,
	.most = 3,
	.reports = true,
	.run = run_ungrant,
};
