/* The verb that writes a version's public files, for those who want to see or keep them. */
#include "common/format.h"
#include "repotool/command.h"
#include "repotool/import/header.h"
#include "repotool/output.h"

static int write_file(const char *stem, const char *suffix, const void *bytes, size_t size,
		      json_t *written, struct error *error)
{
	AUTO_FREE char *path = format_string("%s%s", stem, suffix);

	if (!path || json_array_append_new(written, format_json(path)) < 0)
		return error_memory(error);
	return file_replace(path, bytes, size, 0644, error);
}

static int run(struct command *command, struct error *error)
{
	const char *folder = command_option(command, "output");
	json_auto_t *manifest = NULL;
	AUTO_UNMAP struct mapping stub = {0};
	json_auto_t *module = command_fetch(command, command->operands[0], &manifest, &stub, error);
	const char *name = field_text(module, "name");
	uint32_t version = (uint32_t)field_number(module, "version");
	AUTO_BUFFER struct buffer header = {0};
	json_auto_t *written = json_array();
	AUTO_FREE char *stem = format_string("%s%ssmod-%sv%u", folder ? folder : "",
					     folder ? "/" : "", name, version);

	if (!module)
		return -1;
	if (!stem)
		return error_memory(error);
	if (header_write(&header, name, version, manifest, error) < 0 ||
	    (folder && file_make_folder(folder, 0755, error) < 0) ||
	    write_file(stem, *field_text(module, "soname") ? ".so" : ".a", stub.data, stub.size,
		       written, error) < 0 ||
	    write_file(stem, ".h", header.data, header.size, written, error) < 0)
		return -1;
	if (command->json)
		return output_json(written, error);
	for (size_t i = 0; i < json_array_size(written); i++)
		output_line("%s", json_string_value(json_array_get(written, i)));
	return 0;
}

const struct verb verb_export = {
	.name = "export",
	.operands = "MODULE",
	.summary = "write a version's stub archive and header",
	.details =
		"They are called smod-NAMEvVERSION.a, or .so, and .h. sgcc gets its own copies from the daemon.",
	.least = 1,
	.most = 1,
	.reports = true,
	.options = (const struct verb_option[]){{"output", "DIR", "where to put them (here)"}, {0}},
	.run = run,
};
