#include "repotool/policy/stored.h"

#include <stdio.h>

#include "registry/name.h"
#include "repotool/output.h"

void stored_free(struct stored *stored)
{
	message_free(&stored->reply);
	buffer_free(&stored->text);
	file_unmap(&stored->ruling);
}

json_t *stored_parameters(const char *module, const char *name, struct error *error)
{
	json_auto_t *parameters = command_module(module, error);

	if (!parameters || command_set_text(parameters, "policy", name, error) < 0)
		return NULL;
	return TAKE(parameters);
}

static int add_part(struct stored *stored, const char *field, struct error *error)
{
	AUTO_UNMAP struct mapping part = {0};

	if (message_map(&stored->reply, field, LIMIT_POLICY_PART_SIZE, &part, error) < 0)
		return -1;
	buffer_add(&stored->text, part.data, part.size);
	return buffer_check(&stored->text, error);
}

int stored_get(struct command *command, const char *module, const char *name, uint32_t revision,
	       struct stored *stored, struct error *error)
{
	AUTO_MESSAGE struct message request = {.json = stored_parameters(module, name, error)};

	if (!request.json)
		return -1;
	if (revision && json_object_set_new(request.json, "revision", json_integer(revision)) < 0)
		return error_memory(error);
	if (client_call(command->client, "GetPolicy", &request, &stored->reply, error) < 0)
		return -1;

	bool code_given = json_is_integer(json_object_get(stored->reply.json, "code"));

	stored->module = json_object_get(stored->reply.json, "module");
	stored->policy = json_object_get(stored->reply.json, "policy");
	stored->code_withheld =
		!code_given && json_is_true(json_object_get(stored->policy, "has_code"));
	if (add_part(stored, "text", error) < 0 ||
	    (code_given && add_part(stored, "code", error) < 0))
		return -1;
	return message_map(&stored->reply, "ruling", LIMIT_POLICY_PART_SIZE, &stored->ruling,
			   error);
}

json_t *stored_put(struct command *command, const struct policy_draft *draft, const json_t *module,
		   const char *name, struct error *error)
{
	AUTO_MESSAGE struct message request = {
		.json = stored_parameters(stored_label(module), name, error)};
	AUTO_MESSAGE struct message reply = {0};

	if (!request.json ||
	    command_set_text(request.json, "digest", field_text(module, "digest"), error) < 0 ||
	    draft_attach(draft, &request, error) < 0 ||
	    client_call(command->client, "AddPolicy", &request, &reply, error) < 0)
		return NULL;
	return TAKE(reply.json);
}

const char *stored_label(const json_t *module)
{
	static char label[NAME_SIZE + 32];

	snprintf(label, sizeof(label), "%s@%lld", field_text(module, "name"),
		 field_number(module, "version"));
	return label;
}
