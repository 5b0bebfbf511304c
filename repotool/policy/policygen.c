#include "repotool/policy/policygen.h"

#include <ctype.h>
#include <limits.h>
#include <string.h>
#include <sys/mman.h>

#include "common/bounds.h"
#include "common/child.h"
#include "common/file.h"
#include "common/install.h"
#include "registry/name.h"
#include "repotool/import/header.h"

#define COMPILER "g++"

static void add_literal(struct buffer *out, const char *text)
{
	buffer_add_text(out, "\"");
	for (const unsigned char *at = (const unsigned char *)text; *at; at++)
		buffer_printf(out, *at < ' ' || strchr("\"\\", *at) ? "\\%03o" : "%c", *at);
	buffer_add_text(out, "\"");
}

static void add_line_mark(struct buffer *out, const struct source *source, unsigned line)
{
	buffer_printf(out, "\n#line %u ", line);
	add_literal(out, source->name);
	buffer_add_text(out, "\n");
}

/* As hook-runtime.h wants it: negative if signed. */
static int size_of(const struct parameter *parameter)
{
	int bit = parameter->reading ? __builtin_ctz(parameter->reading) : 0;

	return parameter->reading ? (bit % 2 ? 1 : -1) * (1 << bit / 2) : 0;
}

static void add_parameters(struct buffer *out, const struct catalog *functions)
{
	size_t total = 0;

	buffer_add_text(out, "const smod::inside::parameter smod::inside::parameters[] = {\n");
	for (uint32_t i = 0; i < functions->count; i++) {
		for (size_t n = 0; n < functions->callees[i].parameter_count; n++, total++) {
			const struct parameter *parameter = &functions->callees[i].parameters[n];

			buffer_printf(out, "{%u, %zu, ", i, n + 1);
			add_literal(out, parameter->name);
			buffer_add_text(out, ", ");
			add_literal(out, parameter->type);
			buffer_printf(out, ", %u, %d},\n", parameter->place, size_of(parameter));
		}
	}
	buffer_printf(out,
		      "{%d, 0, 0, 0, 0, 0}};\n"
		      "const std::size_t smod::inside::parameter_count = %zu;\n"
		      "const std::size_t smod::inside::string_limit = %zu;\n"
		      "const unsigned char smod::inside::inserted[] = {",
		      INT_MAX, total, LIMIT_STRING_ARGUMENT);
	for (uint32_t i = 0; i < functions->count; i++)
		buffer_printf(out, "%u,", functions->callees[i].inserted & UCHAR_MAX);
	buffer_add_text(out, "0};\n");
}

static void add_descriptor(struct buffer *out, const struct policygen *job)
{
	char *prefix = pool_format(job->policy->source->pool, "%s", job->module);

	for (char *at = prefix; *at; at++)
		*at = isalnum((uint8_t)*at) ? *at : '_';
	buffer_printf(out,
		      "const smod_descriptor __SECMODULE_descriptor_table[] = {\n"
		      "{\"%s\", %u, smod_%s_function_names}};\n"
		      "const int __SECMODULE_descriptor_table_size = 1;\n",
		      job->module, job->functions->count, prefix);
}

/* Is this an #include of the module's own header, in whatever folder, spelling and version? */
static bool includes_own_header(const char *line, size_t length, const char *module)
{
	char copy[PATH_MAX], path[PATH_MAX];
	size_t digits;

	snprintf(copy, sizeof(copy), "%.*s", (int)length, line);
	if (sscanf(copy, " # include %*[\"<]%4095[^\">]", path) != 1)
		return false;

	char *name = basename(path), *version = strrchr(name, 'v');

	if (strncmp(name, "smod-", 5) != 0 || !version)
		return false;
	digits = strspn(version + 1, "0123456789");
	*version = '\0';
	return digits && strcmp(version + 1 + digits, ".h") == 0 &&
	       name_same_module(name + 5, module);
}

/* The module's header is no file: its text is there already. */
static void add_code(struct buffer *out, const struct policygen *job)
{
	const struct source *source = job->policy->source;
	const char *code = job->policy->code;

	add_line_mark(out, source, source_line(source, code));
	for (const char *at = code; at > source->text && at[-1] != '\n'; at--)
		buffer_add_text(out, " ");
	for (const char *line = code; *line;) {
		size_t length = strcspn(line, "\n");

		if (!includes_own_header(line, length, job->module))
			buffer_add(out, line, length);
		buffer_add_text(out, "\n");
		line += length + (line[length] != '\0');
	}
}

/* Each call has its rule's line, so that a missing or mistyped hook is reported there. */
static void add_dispatch(struct buffer *out, const struct policy *policy)
{
	add_line_mark(out, policy->source, source_line(policy->source, strchr(policy->code, 0)));
	buffer_add_text(out,
			"inline user_policy_result smod::inside::dispatch(std::uint32_t __hook, "
			"const smod_libcall_argvec *__call) {");
	for (uint32_t i = 0; i < policy->hook_count; i++) {
		add_line_mark(out, policy->source, policy->hooks[i].line);
		buffer_printf(out, "if (__hook == %u) return ::%s(__call);", i,
			      policy->hooks[i].name);
	}
	buffer_add_text(out, " return PX_deny_now(); }\n");
}

static int write_unit(const struct policygen *job, struct buffer *unit, struct error *error)
{
	buffer_add_text(unit, "#include <hook-runtime.h>\n");
	if (header_write(unit, job->module, job->version, job->manifest, error) < 0)
		return -1;
	add_descriptor(unit, job);
	add_parameters(unit, job->functions);
	add_code(unit, job);
	add_dispatch(unit, job->policy);
	return buffer_check(unit, error);
}

/* Thread-local data, and any call that may lead into a library, where there is more of it. */
static bool needs_own_thread(const char *line, size_t length)
{
	static const char *const signs[] = {"%fs:", "@PLT", "call\t*", "jmp\t*"};

	if (length < 2 || line[0] != '\t' || !isalpha((uint8_t)line[1]))
		return false;
	for (size_t i = 0; i < COUNT_OF(signs); i++)
		if (memmem(line, length, signs[i], strlen(signs[i])))
			return true;
	return false;
}

static void guard_thread_pointer(const char *assembly, struct buffer *guarded)
{
	while (*assembly) {
		size_t length = strcspn(assembly, "\n");

		length += assembly[length] != '\0';
		if (needs_own_thread(assembly, length))
			buffer_add_text(guarded, "\tcall\t__smod_need_own_thread\n");
		buffer_add(guarded, assembly, length);
		assembly += length;
	}
}

static int run_compiler(const struct policygen *job, const struct child *child, struct error *error)
{
	int status = child_run(child, error);

	if (status < 0)
		return error_prefix(error, "a policy with C++ needs " COMPILER);
	if (status)
		return error_set(error, ERROR_INVALID,
				 "the C++ of %s does not build; mend what " COMPILER
				 " reports above",
				 job->policy->source->name);
	return 0;
}

static int compile(const struct policygen *job, const char *own_folder, struct buffer *guarded,
		   struct error *error)
{
	AUTO_FREE char *headers = install_path(INSTALL_INCLUDE_DIR, error);
	AUTO_BUFFER struct buffer unit = {0}, assembly = {0};
	const char *const arguments[] = {
		COMPILER, "-std=gnu++17", "-O2", "-fPIE", "-mno-red-zone", "-fno-jump-tables",
		"-fno-stack-protector", "-fcf-protection=none",
		/* A large frame must not leap over the end of the stack. */
		"-fstack-clash-protection",
		/* Falling off a hook's end would otherwise decide at random. */
		"-Werror=return-type", "-ffunction-sections", "-fdata-sections", "-I", headers,
		"-isystem", own_folder, "-S", "-x", "c++", "-", "-o", "-", NULL};

	if (!headers || write_unit(job, &unit, error) < 0 ||
	    run_compiler(
		    job,
		    &(struct child){.arguments = arguments, .input = &unit, .output = &assembly},
		    error) < 0)
		return -1;
	guard_thread_pointer(buffer_text(&assembly), guarded);
	return buffer_check(guarded, error);
}

/* The code is secret, so the files between the tools exist only in memory. */
static int assemble_and_link(const struct policygen *job, const char *own_folder,
			     const struct buffer *assembly, struct buffer *program,
			     struct error *error)
{
	struct pool *pool = job->policy->source->pool;
	AUTO_CLOSE int object = memfd_create("hook.o", MFD_CLOEXEC);
	AUTO_CLOSE int linked = memfd_create("hook", MFD_CLOEXEC);
	const int files[] = {object, linked};
	const char *object_path = pool_format(pool, "/proc/self/fd/%d", object);
	const char *const assemble[] = {COMPILER, "-c", "-x",	     "assembler",
					"-",	  "-o", object_path, NULL};
	const char *const link[] = {COMPILER,
				    "-static-pie",
				    "-s",
				    "-Wl,--gc-sections",
				    "-fno-use-linker-plugin",
				    object_path,
				    pool_format(pool, "%s/hook-thread.o", own_folder),
				    "-o",
				    pool_format(pool, "/proc/self/fd/%d", linked),
				    NULL};
	struct child child = {.arguments = assemble,
			      .input = assembly,
			      .descriptors = files,
			      .descriptor_count = COUNT_OF(files)};

	if (object < 0 || linked < 0)
		return error_system(error, "cannot make a file in memory");
	if (run_compiler(job, &child, error) < 0)
		return -1;
	child.arguments = link;
	child.input = NULL;
	return run_compiler(job, &child, error) < 0 ? -1 : file_read_fd(linked, program, error);
}

int policygen_build(const struct policygen *job, struct buffer *program, struct error *error)
{
	AUTO_FREE char *own_folder = install_path(INSTALL_PRIVATE_DIR, error);
	AUTO_BUFFER struct buffer assembly = {0};

	if (!own_folder || compile(job, own_folder, &assembly, error) < 0)
		return -1;
	program->limit = LIMIT_POLICY_PART_SIZE;
	return assemble_and_link(job, own_folder, &assembly, program, error);
}
