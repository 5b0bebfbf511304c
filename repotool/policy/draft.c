#include "repotool/policy/draft.h"

#include <string.h>

#include "common/text.h"
#include "registry/name.h"
#include "repotool/policy/compile.h"
#include "repotool/policy/policygen.h"

static int already_shown(struct error *error)
{
	return error_set(error, ERROR_INVALID, "%s", "");
}

void draft_free(struct policy_draft *draft)
{
	buffer_free(&draft->hook);
	pool_clear(&draft->pool);
}

int draft_parse(struct policy_draft *draft, const char *name, const char *text, struct error *error)
{
	draft->source.pool = &draft->pool;
	draft->source.name = name;
	draft->source.text = text;
	draft->source.messages = stderr;
	return policy_parse(&draft->source, &draft->policy) < 0 ? already_shown(error) : 0;
}

int draft_read(struct policy_draft *draft, const char *path, struct error *error)
{
	CLEANUP(text_free) struct text text = {0};

	if (text_read(path, LIMIT_POLICY_FILE_SIZE, &text, error) < 0)
		return -1;
	draft->source.guessed = text.guessed;
	return draft_parse(draft, strcmp(path, "-") == 0 ? "<stdin>" : path,
			   pool_copy(&draft->pool, text.bytes, text.size), error);
}

int draft_compile(struct policy_draft *draft, const char *module, uint32_t version,
		  const json_t *manifest, struct error *error)
{
	const struct policy *policy = &draft->policy;
	struct catalog functions = catalog_of_functions(&draft->pool, manifest);

	if (!name_same_module(policy->module, module)) {
		source_error(&draft->source, policy->module_where,
			     "this policy is for %s, not for %s; change its header", policy->module,
			     module);
		return already_shown(error);
	}
	if (policy_compile(policy, &functions, draft->permissive, &draft->ruling) < 0)
		return already_shown(error);
	if (policy->blocks_program_syscalls && !name_same_module(module, "libc"))
		source_warn(
			&draft->source, policy->blocks_program_syscalls,
			"this has effect only in programs whose libc is a module too; link them with --module libc");
	if (!policy->code)
		return 0;
	if (!policy->hook_count)
		source_warn(
			&draft->source, policy->code - 1,
			"no rule uses the C++ after this brace; write one such as: on .* call NAME;");
	return policygen_build(&(struct policygen){policy, module, version, manifest, &functions},
			       &draft->hook, error);
}

int draft_attach(const struct policy_draft *draft, struct message *request, struct error *error)
{
	const char *text = draft->source.text, *code = draft->policy.code;

	if (json_object_set_new(request->json, "permissive", json_boolean(draft->permissive)) < 0)
		return error_memory(error);
	if (message_attach_bytes(request, "text", text, code ? (size_t)(code - text) : strlen(text),
				 error) < 0 ||
	    (code && message_attach_bytes(request, "code", code, strlen(code), error) < 0) ||
	    (draft->hook.size &&
	     message_attach_bytes(request, "hook", draft->hook.data, draft->hook.size, error) < 0))
		return -1;
	return message_attach_bytes(request, "ruling", draft->ruling.data, draft->ruling.size,
				    error);
}
