#include "repotool/interface/isolate.h"

#include <string.h>
#include <sys/mman.h>

#include "common/bounds.h"
#include "common/file.h"
#include "common/install.h"
#include "common/library-path.h"
#include "common/needs.h"
#include "common/shared-object.h"
#include "kernel/isolated/stub.h"
#include "registry/isolated.h"
#include "repotool/import/archive.h"
#include "repotool/output.h"

#define PAGE_SIZE 4096
#define NO_EXECUTABLE_STACK ".section .note.GNU-stack, \"\", @progbits\n"

/* The handle takes these from the host that it runs on. */
#define SYSTEM_LIBRARIES \
	" libc.so.6 ld-linux-x86-64.so.2 libm.so.6 libmvec.so.1 libgcc_s.so.1 libstdc++.so.6 "

struct isolator {
	struct pool *pool;
	const char *path, *soname;
	const struct interface *interface;
	struct words names; /* of the image's files */
	struct buffer files[ISOLATED_FILES_MAX];
};

static const char *function_name(const struct interface *interface, size_t number)
{
	return field_text(json_array_get(interface->functions, number), "name");
}

/* Runs gcc on some assembly. Its output may be secret, so that exists only in memory. */
static int run_gcc(struct pool *pool, const struct buffer *source, const struct words *arguments,
		   struct buffer *made, struct error *error)
{
	AUTO_CLOSE int output = memfd_create("isolated", MFD_CLOEXEC);
	struct words line = {0};
	int status;

	if (output < 0)
		return error_system(error, "cannot make a file in memory");
	WORDS_ADD(pool, &line, "gcc", "-o", pool_format(pool, "/proc/self/fd/%d", output), "-x",
		  "assembler", "-", "-x", "none");
	words_add_all(pool, &line, arguments->list);
	status = buffer_check(source, error) < 0 ? -1
						 : child_run(&(struct child){.arguments = line.list,
									     .input = source,
									     .descriptors = &output,
									     .descriptor_count = 1},
							     error);
	if (status > 0)
		return error_set(
			error, ERROR_INVALID,
			"it does not link by itself; name the libraries that it needs with --libs");
	made->limit = LIMIT_ARCHIVE_SIZE;
	return status < 0 ? error_prefix(error, "isolated mode needs gcc")
			  : file_read_fd(output, made, error);
}

static int link_program(struct isolator *isolator, const char *libraries, struct error *error)
{
	AUTO_FREE char *main_object = install_path(INSTALL_PRIVATE_DIR "/isolated-main.o", error);
	struct pool *pool = isolator->pool;
	const char *name = library_path_name(pool, isolator->path);
	struct words needs =
		name ? needs_find(pool, name + strlen("lib"), isolator->path) : (struct words){0};
	AUTO_BUFFER struct buffer table = {0};
	struct words arguments = {0};

	if (!main_object)
		return -1;
	buffer_add_text(
		&table,
		".section .data.rel.ro\n.balign 8\n.globl __smod_functions\n__smod_functions:\n");
	for (size_t i = 0; i < json_array_size(isolator->interface->functions); i++)
		buffer_printf(&table, ".quad %s\n", function_name(isolator->interface, i));
	buffer_add_text(&table, NO_EXECUTABLE_STACK);
	WORDS_ADD(pool, &arguments, "-pie", "-s", "-fno-use-linker-plugin",
		  "-Wl,-z,now,--gc-sections,--build-id=none,--as-needed", main_object, "-Xlinker",
		  pool_format(pool, "%s/%s", library_path_folder(pool, isolator->path),
			      basename(isolator->path)));
	words_add_split(pool, &arguments, NULL, libraries, WORDS_BLANKS);
	for (size_t i = 0; i < needs.count; i++)
		if (library_path_find(pool, needs.list[i]))
			words_add(pool, &arguments, pool_format(pool, "-l:%s", needs.list[i]));
	WORDS_ADD(pool, &arguments, "-l:libstdc++.so.6", "-lm", "-shared-libgcc");
	words_add(pool, &isolator->names, "module");
	return run_gcc(pool, &table, &arguments, isolator->files, error);
}

static bool has_file(const struct isolator *isolator, const char *name)
{
	return words_have(&isolator->names, name) || word_is_among(name, SYSTEM_LIBRARIES);
}

static int add_library(struct isolator *isolator, const char *soname, struct error *error)
{
	struct pool *pool = isolator->pool;
	const char *path =
		pool_format(pool, "%s/%s", library_path_folder(pool, isolator->path), soname);
	struct buffer *file = &isolator->files[isolator->names.count];

	if (isolator->soname && strcmp(soname, isolator->soname) == 0)
		path = isolator->path;
	if (access(path, F_OK) < 0)
		path = library_path_find(pool, soname);
	if (!path)
		return error_set(error, ERROR_NOT_FOUND,
				 "it needs %s; install that, or put it beside the library", soname);
	if (isolator->names.count == ISOLATED_FILES_MAX)
		return error_set(error, ERROR_LIMIT, "it needs more than %d shared libraries",
				 ISOLATED_FILES_MAX - 1);
	words_add(pool, &isolator->names, soname);
	file->limit = LIMIT_ARCHIVE_SIZE;
	return file_read(path, file, error);
}

/* The list grows as it is read. */
static int add_libraries(struct isolator *isolator, struct error *error)
{
	for (size_t i = 0; i < isolator->names.count; i++) {
		struct shared_object object;

		if (!shared_object_parse(isolator->pool, isolator->files[i].data,
					 isolator->files[i].size, &object))
			return error_set(error, ERROR_INVALID,
					 "it needs %s, which is no shared library for x86-64",
					 isolator->names.list[i]);
		for (size_t n = 0; n < object.needed.count; n++)
			if (!has_file(isolator, basename(object.needed.list[n])) &&
			    add_library(isolator, basename(object.needed.list[n]), error) < 0)
				return -1;
	}
	return 0;
}

static struct image_array add_part(struct import_result *result, const void *bytes, size_t count,
				   size_t size, size_t alignment)
{
	size_t offset = pool_align(&result->pool, &result->image, alignment);

	pool_append(&result->pool, &result->image, bytes, count * size);
	return (struct image_array){(uint32_t)offset, (uint32_t)count};
}

static uint32_t add_text(struct pool *pool, struct pool_bytes *bytes, const char *text)
{
	return (uint32_t)pool_append(pool, bytes, text, strlen(text) + 1);
}

static void write_image(const struct isolator *isolator, struct import_result *result)
{
	size_t count = json_array_size(isolator->interface->functions);
	struct isolated_image image = {.header.magic = IMAGE_ISOLATED_MAGIC};
	uint32_t *names = pool_alloc(isolator->pool, count, sizeof(*names));
	struct isolated_file files[ISOLATED_FILES_MAX];
	struct pool_bytes bytes = {0};

	result->image = (struct pool_bytes){0};
	add_part(result, NULL, 1, sizeof(image), 1);
	for (size_t i = 0; i < count; i++)
		names[i] = add_text(isolator->pool, &bytes, function_name(isolator->interface, i));
	for (size_t i = 0; i < isolator->names.count; i++)
		files[i] = (struct isolated_file){
			add_text(isolator->pool, &bytes, isolator->names.list[i]),
			add_part(result, isolator->files[i].data, isolator->files[i].size, 1,
				 PAGE_SIZE)};
	image.header.names = add_part(result, names, count, sizeof(*names), PAGE_SIZE);
	image.header.bytes = add_part(result, bytes.data, bytes.size, 1, 8);
	image.plan = add_part(result, isolator->interface->plan.data,
			      isolator->interface->plan.size, 1, 8);
	image.files = add_part(result, files, isolator->names.count, sizeof(*files), 8);
	memcpy(result->image.data, &image, sizeof(image));
}

static void write_stub_source(const struct interface *interface, const char *tag,
			      struct buffer *source)
{
	buffer_printf(source,
		      ".data\n.balign 8\n.Lstub: .quad 0, 0, " STUB_RECORD_PREFIX "%s, .Lplan, 0\n"
		      ".section .init_array.00000, \"aw\"\n.balign 8\n.quad .Lstart\n"
		      ".text\n.Lstart: lea .Lstub(%%rip), %%rdi\njmp __smod_isolated_start\n",
		      tag);
	for (size_t i = 0; i < json_array_size(interface->functions); i++) {
		const char *name = function_name(interface, i);

		buffer_printf(
			source,
			".globl %s\n.type %s, @function\n%s: mov $%zu, %%r11d\njmp *.Lstub(%%rip)\n.size %s, . - %s\n",
			name, name, name, i, name, name);
	}
	buffer_add_text(source, ".section .rodata\n.balign 8\n.Lplan:\n");
	for (size_t i = 0; i < interface->plan.size; i++)
		buffer_printf(source, ".byte %u\n", interface->plan.data[i]);
	buffer_add_text(source, NO_EXECUTABLE_STACK);
}

/* The daemon writes the module's name after the marker. */
static int link_shared_stub(const struct isolator *isolator, struct buffer *source,
			    struct import_result *result, struct error *error)
{
	AUTO_FREE char *bootstrap = install_path(INSTALL_PRIVATE_DIR "/smod-isolated.o", error);
	AUTO_CLOSE int script = result->version_script ? memfd_create("versions", 0) : -1;
	AUTO_BUFFER struct buffer stub = {0};
	struct pool *pool = isolator->pool;
	struct words arguments = {0};

	if (!bootstrap)
		return -1;
	if (result->version_script &&
	    (script < 0 ||
	     file_write_all(script, result->version_script, strlen(result->version_script)) < 0))
		return error_system(error, "cannot make a file in memory");
	buffer_printf(source,
		      ".section .rodata\n.balign 8\n.ascii \"%s\\0\\0\"\n" STUB_RECORD_PREFIX
		      "%s: .zero %zu\n",
		      OBJECT_MARKER, field_text(result->manifest, "tag"),
		      sizeof(struct program_module));
	WORDS_ADD(pool, &arguments, "-shared", "-s", "-Wl,-z,now,-z,nodelete,--build-id=none",
		  bootstrap, "-Xlinker", pool_format(pool, "-soname=%s", isolator->soname));
	if (script >= 0)
		words_add(pool, &arguments,
			  pool_format(pool, "-Wl,--version-script=/proc/self/fd/%d", script));
	if (run_gcc(pool, source, &arguments, &stub, error) < 0)
		return -1;
	result->stub = (struct pool_bytes){0};
	pool_append(&result->pool, &result->stub, stub.data, stub.size);
	return 0;
}

static int write_stub(const struct isolator *isolator, struct import_result *result,
		      struct error *error)
{
	struct archive_writer archive = {.pool = isolator->pool};
	AUTO_BUFFER struct buffer source = {0}, object = {0};
	struct words arguments = {0};

	write_stub_source(isolator->interface, field_text(result->manifest, "tag"), &source);
	if (isolator->soname)
		return link_shared_stub(isolator, &source, result, error);
	words_add(isolator->pool, &arguments, "-c");
	if (run_gcc(isolator->pool, &source, &arguments, &object, error) < 0)
		return -1;
	for (size_t i = 0; i < json_array_size(isolator->interface->functions); i++)
		archive_add_symbol(&archive, function_name(isolator->interface, i));
	archive_add_member(&archive, "stub.o", object.data, object.size);
	result->stub = (struct pool_bytes){0};
	archive_write(&archive, &result->pool, &result->stub);
	return 0;
}

static void write_manifest(const struct interface *interface, json_t *manifest)
{
	json_t *functions = pool_require(json_deep_copy(interface->functions)), *function;
	size_t i;

	json_array_foreach(functions, i, function)
		json_object_update_new(function, json_pack("{s[] ss ss}", "aliases", "kind",
							   "global", "member", "stub.o"));
	if (json_object_update_new(manifest,
				   json_pack("{so si si sb}", "functions", functions, "sections", 0,
					     "slots", 0, "isolated", true)) < 0)
		pool_require(NULL);
}

int isolate_library(const char *path, const char *libraries, const struct interface *interface,
		    struct import_result *result, struct error *error)
{
	CLEANUP(pool_clear) struct pool pool = {0};
	struct isolator isolator = {
		.pool = &pool, .path = path, .soname = result->soname, .interface = interface};
	bool failed = link_program(&isolator, libraries, error) < 0 ||
		      add_libraries(&isolator, error) < 0 ||
		      write_stub(&isolator, result, error) < 0;

	if (!failed) {
		write_image(&isolator, result);
		write_manifest(interface, result->manifest);
	}
	for (size_t i = 0; i < ISOLATED_FILES_MAX; i++)
		buffer_free(&isolator.files[i]);
	return failed ? error_prefix(error, "%s", path) : 0;
}
