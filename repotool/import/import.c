#include "repotool/import/import.h"

#include <stdlib.h>
#include <string.h>

#include "certs/digest.h"
#include "common/bounds.h"
#include "repotool/import/convert.h"
#include "repotool/import/input.h"
#include "repotool/import/shared/convert.h"

#define MANIFEST_FORMAT 1
#define IMAGE_ALIGNMENT 8

struct importer {
	const struct import_request *request;
	struct import_result *result;
	struct input input;
	struct premanifest *premanifest;
	struct draft draft;
};

/* From the members alone, so that an archive's dates and kind do not count. */
static int make_tag(struct importer *importer, struct error *error)
{
	const struct input *input = &importer->input;
	struct digest_part *parts = pool_alloc(input->pool, input->member_count, sizeof(*parts));
	uint8_t digest[DIGEST_SIZE];
	char text[DIGEST_TEXT_SIZE];

	for (size_t i = 0; i < input->member_count; i++)
		parts[i] = (struct digest_part){input->members[i].bytes, input->members[i].size};
	if (digest_parts(parts, input->member_count, digest, error) < 0)
		return -1;
	digest_text(digest, text);
	memcpy(importer->draft.tag, text, PROGRAM_TAG_LENGTH);
	return 0;
}

static int add_member(struct importer *importer, struct pool *scratch, const struct member *member,
		      struct error *error)
{
	const struct import_request *request = importer->request;
	struct object object;

	if (object_read(&object, scratch, member->bytes, member->size, error) < 0)
		return -1;
	/* A premanifest that was cut from a tool's output also has data and local symbols. */
	for (size_t i = 1; importer->premanifest && i < object.symbol_count; i++)
		if (symbol_is_defined(&object.symbols[i]))
			premanifest_lists(importer->premanifest, object.symbols[i].name);
	if (convert_member(&importer->draft, &object, member->name, error) < 0)
		return -1;
	if (!request->visit)
		return 0;
	return request->visit(request->context, member->name, member->bytes, member->size, error);
}

static int add_members(struct importer *importer, struct error *error)
{
	const struct input *input = &importer->input;
	struct import_result *result = importer->result;

	for (size_t i = 0; i < input->member_count; i++) {
		const struct member *member = &input->members[i];
		struct pool scratch = {0};
		int outcome;

		/* The linker passes over such members too. */
		if (!object_recognize(member->bytes, member->size)) {
			POOL_PUSH(
				&result->pool, result->warnings, result->warning_count,
				pool_format(&result->pool,
					    "the member %s is not an object file, and is left out",
					    member->name));
			continue;
		}
		outcome = add_member(importer, &scratch, member, error);
		pool_clear(&scratch);
		if (outcome < 0)
			return error_prefix(error, "member %s", member->name);
		if (importer->draft.stub.members.size > LIMIT_ARCHIVE_SIZE)
			return error_set(error, ERROR_LIMIT,
					 "its stub archive would have more than %zu MiB; "
					 "split the library into several",
					 LIMIT_ARCHIVE_SIZE / MIB);
	}
	if (input->member_count && !importer->draft.stub.members.size)
		return error_set(error, ERROR_INVALID,
				 "it is not a library: no member, such as %s, is an ELF object; "
				 "give a static archive for x86-64 Linux",
				 input->members[0].name);
	return 0;
}

static int by_symbol(const void *left, const void *right)
{
	return strcmp(((const struct reference *)left)->symbol,
		      ((const struct reference *)right)->symbol);
}

static int check_references(struct draft *draft, struct error *error)
{
	if (draft->named_code_count)
		qsort(draft->named_code, draft->named_code_count, sizeof(struct reference),
		      by_symbol);
	for (size_t i = 0; draft->named_code_count && i < draft->section_bound_count; i++) {
		const struct reference *use = &draft->section_bounds[i];

		if (bsearch(use, draft->named_code, draft->named_code_count, sizeof(*use),
			    by_symbol))
			return error_set(
				error, ERROR_INVALID,
				"member %s: it needs __start_%s or __stop_%s, but a module's "
				"code cannot keep a section of its own; build the library "
				"without that section",
				use->member, use->symbol, use->symbol);
	}
	for (size_t i = 0; i < draft->inner_reference_count; i++) {
		const struct reference *use = &draft->inner_references[i];

		if (functions_has_slot(draft->functions, use->symbol))
			return error_set(
				error, ERROR_INVALID,
				"member %s: it refers to a place inside the function %s of "
				"another member; give that place a label, or join the "
				"members with \"ld -r\"",
				use->member, use->symbol);
	}
	return 0;
}

static void settle_entries(struct draft *draft)
{
	for (size_t i = 0; i < draft->entry_count; i++) {
		struct image_entry *entry = &draft->entries[i];

		if (entry->function == IMAGE_NO_FUNCTION)
			continue;
		entry->function = functions_number(draft->functions, entry->function);
		entry->kind = (uint16_t)functions_kind(draft->functions, entry->function);
	}
	/* Within the C library itself, such a branch passes on what the program gave it. */
	for (size_t i = 0; i < draft->registration_count; i++) {
		const struct reference *use = &draft->registrations[i];

		if (use->window < draft->window_count &&
		    functions_has_slot(draft->functions, use->symbol))
			draft->windows[use->window].destructors = 0;
	}
}

static struct image_array add_array(struct import_result *result, const void *elements,
				    size_t count, size_t size)
{
	size_t offset = pool_align(&result->pool, &result->image, IMAGE_ALIGNMENT);

	pool_append(&result->pool, &result->image, elements, count * size);
	return (struct image_array){(uint32_t)offset, (uint32_t)count};
}

static void write_image(struct draft *draft, struct import_result *result)
{
	size_t count = functions_count(draft->functions);
	uint32_t *names = pool_alloc(draft->pool, count, sizeof(*names));
	struct image_header header = {.magic = result->soname ? IMAGE_OBJECT_MAGIC : IMAGE_MAGIC};

	for (uint32_t i = 0; i < count; i++) {
		const char *name = functions_name(draft->functions, i);

		names[i] =
			(uint32_t)pool_append(draft->pool, &draft->bytes, name, strlen(name) + 1);
	}
	pool_append(draft->pool, &draft->bytes, "", 1);
	pool_append(&result->pool, &result->image, NULL, sizeof(header));
	header.sections =
		add_array(result, draft->sections, draft->section_count, sizeof(*draft->sections));
	header.entries =
		add_array(result, draft->entries, draft->entry_count, sizeof(*draft->entries));
	header.windows =
		add_array(result, draft->windows, draft->window_count, sizeof(*draft->windows));
	header.names = add_array(result, names, count, sizeof(*names));
	header.bytes = add_array(result, draft->bytes.data, draft->bytes.size, 1);
	memcpy(result->image.data, &header, sizeof(header));
}

static int read_library(struct importer *importer, struct error *error)
{
	if (input_read(&importer->input, importer->request->path, error) < 0 ||
	    make_tag(importer, error) < 0)
		return -1;
	if ((importer->input.is_shared
		     ? convert_shared(&importer->draft, importer->input.members, importer->request,
				      importer->premanifest, importer->result, error)
		     : add_members(importer, error)) < 0)
		return -1;
	functions_finish(importer->draft.functions, importer->premanifest);
	return check_references(&importer->draft, error);
}

static int run(struct importer *importer, struct error *error)
{
	const struct import_request *request = importer->request;
	struct import_result *result = importer->result;
	struct draft *draft = &importer->draft;

	if (request->premanifest) {
		importer->premanifest = premanifest_read(draft->pool, request->premanifest, error);
		if (!importer->premanifest)
			return -1;
	}
	if (read_library(importer, error) < 0)
		return error_prefix(error, "%s",
				    strcmp(request->path, "-") == 0 ? "standard input"
								    : request->path);
	if (importer->premanifest && premanifest_check(importer->premanifest, error) < 0)
		return -1;
	settle_entries(draft);
	write_image(draft, result);
	if (!result->soname)
		archive_write(&draft->stub, &result->pool, &result->stub);
	result->manifest = pool_require(json_pack("{si so sI sI ss ss*}", "format", MANIFEST_FORMAT,
						  "functions", functions_json(draft->functions),
						  "sections", (json_int_t)draft->section_count,
						  "slots", (json_int_t)draft->slot_count, "tag",
						  draft->tag, "soname", result->soname));
	return 0;
}

int import_library(const struct import_request *request, struct import_result *result,
		   struct error *error)
{
	struct pool pool = {0};
	struct importer importer = {
		.request = request,
		.result = result,
		.input = {.pool = &pool},
		.draft = {.pool = &pool,
			  .functions = functions_new(&pool),
			  .stub = {.pool = &pool}},
	};
	int outcome;

	*result = (struct import_result){0};
	outcome = run(&importer, error);
	pool_clear(&pool);
	if (outcome < 0)
		import_result_free(result);
	return outcome;
}

void import_result_free(struct import_result *result)
{
	json_decref(result->manifest);
	pool_clear(&result->pool);
	*result = (struct import_result){0};
}
