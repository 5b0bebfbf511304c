#include "client-sdk/sgcc/link.h"

#include <ar.h>
#include <elf.h>
#include <fcntl.h>
#include <libiberty/libiberty.h>
#include <string.h>
#include <sys/stat.h>

#include "client-sdk/sgcc/libc.h"
#include "client-sdk/sgcc/note.h"
#include "common/library-path.h"
#include "common/shared-object.h"
#include "registry/name.h"

#define HEAD "smod-head.o"
#define TAIL "smod-tail.o"
#define ISOLATED "smod-isolated.o"

/* Without it the tail would come before what the compiler's own libraries, or LTO, bring in. */
static const char layout[] = "SECTIONS {\n"
			     "  " PROGRAM_MODULE_TEXT " : {\n"
			     "    KEEP(*" HEAD "(" PROGRAM_MODULE_TEXT "))\n"
			     "    *(EXCLUDE_FILE(*" TAIL ") " PROGRAM_MODULE_TEXT ")\n"
			     "    KEEP(*" TAIL "(" PROGRAM_MODULE_TEXT "))\n"
			     "  }\n"
			     "} INSERT AFTER .text;\n";

struct link {
	struct pool *pool;
	const struct workspace *workspace;
	const struct arguments *arguments;
	const struct modules *modules;
	struct words command;
	const char *linked; /* the linker's output */
};

/* Unlike -Wl, this takes a comma. Unlike a bare file, it is not subject to -x. */
static void add_for_linker(struct link *link, const char *word)
{
	WORDS_ADD(link->pool, &link->command, "-Xlinker", word);
}

static void add_private_file(struct link *link, const char *name)
{
	add_for_linker(link, pool_format(link->pool, "%s/%s", link->workspace->private_dir, name));
}

static int check_request(const struct link *link, struct error *error)
{
	const char *module = link->modules->list[0].record.name;

	if (!link->modules->shared_count)
		return 0;
	if (!link->arguments->makes_program)
		return error_set(
			error, ERROR_INVALID,
			"%s is a module made from an archive, which goes only into programs, "
			"not with -shared or -r; name it when the program is linked, or import its shared library",
			module);
	/* gold has no INSERT, and crashes on --emit-relocs with --gc-sections. */
	if (link->arguments->linker == LINKER_OTHER)
		return error_set(error, ERROR_INVALID,
				 "%s is a module, which only GNU ld and lld can link; "
				 "use -fuse-ld=bfd or -fuse-ld=lld",
				 module);
	return 0;
}

/*
 * Without its soname, ld records the stub under its file's name, which no plain library has. It is
 * needed even if nothing calls it yet, so that dlopen finds it loaded.
 */
static int add_shared_stub(struct link *link, const struct module *module, struct error *error)
{
	uint8_t *bytes = pool_copy(link->pool, module->stub.data, module->stub.size);
	const Elf64_Dyn nothing = {DT_DEBUG, {0}};
	struct shared_object stub;

	if (shared_object_parse(link->pool, bytes, module->stub.size, &stub) && stub.soname)
		memcpy(bytes + stub.soname_entry, &nothing, sizeof(nothing));
	WORDS_ADD(link->pool, &link->command, "-Wl,--push-state,--no-as-needed,-Bdynamic",
		  pool_format(link->pool, "-l:%s", module->stub_name), "-Wl,--pop-state");
	return workspace_write(link->workspace, module->stub_name, bytes, module->stub.size, error)
		       ? 0
		       : -1;
}

/* The second is for another host. */
static void add_stub_dirs(struct link *link)
{
	add_for_linker(link, pool_format(link->pool, "-rpath=%s", link->modules->stub_dir));
	add_for_linker(link, "-rpath=" NAME_STUB_DIR);
}

/* Under the libraries' own names, in the folder that is searched first. */
static int add_stubs(struct link *link, struct error *error)
{
	for (size_t i = 0; i < link->modules->count; i++) {
		const struct module *module = &link->modules->list[i];
		const struct mapping empty = {(const uint8_t *)ARMAG, SARMAG};
		const struct mapping *archive = module->stub_name ? &empty : &module->stub;

		if (!workspace_write(link->workspace,
				     pool_format(link->pool, "lib%s.a", module->library),
				     archive->data, archive->size, error) ||
		    (module->stub_name && add_shared_stub(link, module, error) < 0))
			return -1;
	}
	if (link->modules->archive_count < link->modules->count)
		add_stub_dirs(link);
	words_add(link->pool, &link->command,
		  pool_format(link->pool, "-L%s", link->workspace->folder));
	return 0;
}

static int add_note(struct link *link, struct error *error)
{
	const char *source = note_source(link->pool, link->modules);
	const char *path =
		workspace_write(link->workspace, "smod-note.s", source, strlen(source), error);
	const char *object = workspace_path(link->workspace, "smod-note.o");
	struct words assemble = {0};

	if (!path)
		return -1;
	WORDS_ADD(link->pool, &assemble, "as", "--64", "-o", object, path);
	add_for_linker(link, object);
	return workspace_run(link->workspace, &assemble, NULL, error);
}

/* These come before the user's options, so that a clash is found after the link and reported. */
static int add_layout(struct link *link, struct error *error)
{
	const struct arguments *arguments = link->arguments;
	bool is_static = arguments->is_static || link->modules->has_libc;
	const char *script;

	if (is_static && !arguments->is_static)
		words_add(link->pool, &link->command, "-static");
	if (is_static)
		add_for_linker(link, "--entry=__smod_start");
	if (is_static ? !arguments->is_static_pie : arguments->is_fixed)
		add_for_linker(link, pool_format(link->pool, "%s=%#x",
						 arguments->linker == LINKER_LLD ? "--image-base"
										 : "-Ttext-segment",
						 PROGRAM_FIXED_BASE));
	script = workspace_write(link->workspace, "smod.ld", layout, strlen(layout), error);
	if (!script)
		return -1;
	add_for_linker(link, "-T");
	add_for_linker(link, script);
	return 0;
}

/* Only what is still missing is taken from these. */
static void add_needs(struct link *link)
{
	const struct words *needs = &link->modules->needs;

	if (!needs->count)
		return;
	words_add(link->pool, &link->command, "-Wl,--push-state,--as-needed,--no-whole-archive");
	if (!link->arguments->is_static && !link->modules->has_libc)
		add_for_linker(link, "-Bdynamic");
	add_for_linker(link, "--start-group");
	words_add_all(link->pool, &link->command, needs->list);
	words_add(link->pool, &link->command, "-Wl,--end-group,--pop-state");
}

/* These come after the user's options, and win. */
static void add_requirements(struct link *link)
{
	words_add(link->pool, &link->command, "-Wl,--emit-relocs,-z,now,-z,separate-code");
	/* Blanked sections all look alike. */
	if (link->arguments->linker == LINKER_LLD)
		add_for_linker(link, "--icf=none");
}

static int build_command(struct link *link, struct error *error)
{
	const struct workspace *workspace = link->workspace;
	bool has_shared = link->modules->shared_count;

	words_add(link->pool, &link->command, workspace->compiler);
	if (add_stubs(link, error) < 0 || (has_shared && add_layout(link, error) < 0))
		return -1;
	if (has_shared)
		add_private_file(link, HEAD);
	if (link->modules->shared_count < link->modules->archive_count)
		add_private_file(link, ISOLATED);
	if (link->modules->has_libc) {
		libc_add_compile_options(link->pool, workspace->private_dir, &link->command);
		if (libc_add_link_options(workspace, &link->command, error) < 0)
			return -1;
	}
	for (size_t i = 0; i < link->arguments->count; i++) {
		const struct argument *argument = &link->arguments->list[i];

		if (argument->for_linker)
			add_for_linker(link, argument->text);
		else
			words_add(link->pool, &link->command, argument->text);
	}
	add_needs(link);
	if (add_note(link, error) < 0)
		return -1;
	if (has_shared) {
		add_private_file(link, TAIL);
		add_requirements(link);
	}
	/* gcc still gets the user's -o, after which it names its other outputs. */
	add_for_linker(link, "-o");
	add_for_linker(link, link->linked);
	return 0;
}

/* Whoever used a response file may have more words than a command line holds. */
static int use_response_file(struct link *link, struct error *error)
{
	const char *path = workspace_path(link->workspace, "arguments");
	FILE *file = fopen(path, "wxe");
	int failed;

	if (!file)
		return error_system(error, "cannot write %s", path);
	failed = writeargv((char *const *)link->command.list + 1, file);
	if (fclose(file) != 0 || failed)
		return error_system(error, "cannot write %s", path);
	link->command = (struct words){0};
	WORDS_ADD(link->pool, &link->command, link->workspace->compiler,
		  pool_format(link->pool, "@%s", path));
	return 0;
}

static int write_output(struct link *link, struct error *error)
{
	const char *output = link->arguments->output;
	struct words copy = {0};

	if (access(output, W_OK) < 0 && access(library_path_folder(link->pool, output), W_OK) < 0)
		return error_system(error, "cannot write %s", output);
	WORDS_ADD(link->pool, &copy, "objcopy", "--wildcard",
		  "--strip-symbol=" PROGRAM_MARKER_PREFIX "????????????????.*");
	if (link->modules->shared_count && !link->arguments->keeps_relocations)
		words_add(link->pool, &copy, "--remove-relocations=*");
	words_add_all(link->pool, &copy, link->arguments->stripping.list);
	WORDS_ADD(link->pool, &copy, "--", link->linked, output);
	return workspace_run(link->workspace, &copy, NULL, error);
}

int link_program(const struct workspace *workspace, const struct arguments *arguments,
		 const struct modules *modules, struct error *error)
{
	struct link link = {.pool = workspace->pool,
			    .workspace = workspace,
			    .arguments = arguments,
			    .modules = modules,
			    .linked = workspace_path(workspace, "program")};
	struct modules shared = *modules;
	int status;

	if (check_request(&link, error) < 0 || build_command(&link, error) < 0 ||
	    (arguments->has_response_file && use_response_file(&link, error) < 0))
		return -1;
	status = workspace_compile(workspace, &link.command, error);
	/* With -### or -Wl,--version nothing is linked. */
	if (status != 0 || access(link.linked, F_OK) < 0)
		return status;
	shared.count = shared.archive_count = shared.shared_count;
	if (shared.count && note_fill(link.pool, link.linked, &shared, error) < 0)
		return -1;
	return write_output(&link, error);
}

/* Nothing but a program: a slip such as "-o main.c" must not cost the source. */
void link_remove_output(const struct arguments *arguments)
{
	AUTO_CLOSE int fd = open(arguments->output, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
	char magic[SELFMAG];
	struct stat status;

	if (fd >= 0 && fstat(fd, &status) == 0 && S_ISREG(status.st_mode) &&
	    (status.st_mode & S_IXUSR) && read(fd, magic, SELFMAG) == SELFMAG &&
	    memcmp(magic, ELFMAG, SELFMAG) == 0)
		unlink(arguments->output);
}
