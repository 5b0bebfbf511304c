/* The verb that reads the audit, a page at a time. */
#include <stdio.h>

#include "common/moment.h"
#include "repotool/command.h"
#include "repotool/output.h"

/* Folds the fields of a record into the few columns that fit a terminal. */
static int add_columns(json_t *record, struct error *error)
{
	const char *rule = field_text(record, "rule");
	const char *reason = field_text(record, "reason");
	const char *policy = field_text(record, "policy");
	AUTO_BUFFER struct buffer module = {0};
	AUTO_BUFFER struct buffer detail = {0};

	buffer_add_text(&module, field_text(record, "module"));
	if (field_number(record, "version"))
		buffer_printf(&module, "@%lld", field_number(record, "version"));
	if (*rule)
		buffer_add_text(&detail, rule);
	else if (*policy)
		buffer_printf(&detail, "policy \"%s\"", policy);
	if (*reason)
		buffer_printf(&detail, "%s%s", detail.size ? ": " : "", reason);
	if (buffer_check(&module, error) < 0 || buffer_check(&detail, error) < 0 ||
	    command_set_text(record, "user", output_user(field_number(record, "uid")), error) < 0 ||
	    command_set_text(record, "module", buffer_text(&module), error) < 0)
		return -1;
	return command_set_text(record, "detail", buffer_text(&detail), error);
}

static int print_page(const struct command *command, const json_t *records, struct layout *layout,
		      struct error *error)
{
	static const struct column columns[] = {
		{"TIME", "time"},     {"EVENT", "event"},
		{"USER", "user"},     {"PID", "pid"},
		{"MODULE", "module"}, {"FUNCTION", "function"},
		{"DETAIL", "detail"}, {0},
	};

	for (size_t i = 0; i < json_array_size(records); i++) {
		json_t *record = json_array_get(records, i);

		if ((command->json ? output_json(record, error) : add_columns(record, error)) < 0)
			return -1;
	}
	return command->json ? 0 : output_rows(records, columns, layout, error);
}

static json_t *make_filter(struct command *command, struct error *error)
{
	const char *module = command_option(command, "module");
	const char *since = command_option(command, "since");
	json_auto_t *filter = module ? command_module(module, error) : json_object();
	time_t moment = 0;

	if (module && !filter)
		return NULL;
	if (since && moment_parse(since, time(NULL), &moment, error) < 0) {
		command_misuse(command, error, "%s", error->text);
		return NULL;
	}
	if (json_object_set_new(filter, "since", json_integer(moment > 0 ? moment : 0)) < 0) {
		error_memory(error);
		return NULL;
	}
	return TAKE(filter);
}

static int run(struct command *command, struct error *error)
{
	bool follow = command_option(command, "follow");
	json_auto_t *filter = make_filter(command, error);
	struct layout layout = {0};
	bool more = true;

	if (!filter)
		return -1;
	while (more || follow) {
		json_auto_t *page =
			client_ask(command->client, "Audit", json_incref(filter), error);
		const json_t *records = json_object_get(page, "records");

		if (!page)
			return -1;
		more = json_is_true(json_object_get(page, "more"));
		/* The headings wait for the first rows, so that they line up with them. */
		if ((json_array_size(records) || (!more && !follow)) &&
		    print_page(command, records, &layout, error) < 0)
			return -1;
		if (fflush(stdout) != 0)
			return 0; /* main() reports it */
		if (json_object_set(filter, "cursor", json_object_get(page, "cursor")) < 0 ||
		    json_object_set_new(filter, "wait", json_boolean(!more)) < 0)
			return error_memory(error);
	}
	return 0;
}

const struct verb verb_audit = {
	.name = "audit",
	.summary = "show changes, refusals and denials, oldest first",
	.details =
		"TIME is ISO 8601 (local time unless it names a zone), @SECONDS since 1970, today,\n"
		"yesterday, or a span before now such as 90m, 2h or 7d. JSON has one object a line.",
	.reports = true,
	.options =
		(const struct verb_option[]){{"module", "MODULE", "only what concerns this module"},
					     {"since", "TIME", "only from this time on"},
					     {"follow", NULL, "then wait, and show what comes"},
					     {0}},
	.run = run,
};
