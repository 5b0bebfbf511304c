/* The methods for licenses. */
#include <pwd.h>
#include <string.h>

#include "certs/license.h"
#include "certs/revocations.h"
#include "common/format.h"
#include "common/log.h"
#include "registry/licenses.h"
#include "smodd/request.h"
#include "smodd/seats.h"
#include "smodd/vault.h"

static const char *text_at(const json_t *rows, size_t index, const char *field)
{
	return json_string_value(json_object_get(json_array_get(rows, index), field));
}

/* Names are looked up now, since admitting a program must not wait for a directory service. */
static char *look_up_users(const json_t *users)
{
	json_auto_t *uids = json_array();

	for (size_t i = 0; i < json_array_size(users); i++) {
		const char *name = json_string_value(json_array_get(users, i));
		struct passwd entry, *found = NULL;
		char room[4096];
		uint64_t uid;

		if (name && getpwnam_r(name, &entry, room, sizeof(room), &found) == 0 && found)
			json_array_append_new(uids, json_integer(found->pw_uid));
		else if (name && parse_number(name, UINT32_MAX, &uid))
			json_array_append_new(uids, json_integer((json_int_t)uid));
		else
			log_warning(
				"a license names the unknown user \"%s\"; add it again once that user exists",
				name ? name : "");
	}
	return json_dumps(uids, JSON_COMPACT);
}

static int check_unrevoked(struct registry *registry, const char *chain, struct error *error)
{
	json_auto_t *lists = licenses_revocations(registry, error);

	for (size_t i = 0; i < json_array_size(lists); i++)
		if (revocations_check(text_at(lists, i, "list"), chain) == REVOCATIONS_REVOKED)
			return error_set(error, ERROR_DENIED, "its vendor has revoked it");
	return lists ? 0 : -1;
}

static int store(struct request *request, struct registry *registry, const struct license *license,
		 const char *chain, const char *licensor_id, struct error *error)
{
	const json_t *users = json_object_get(license->terms, "users");
	AUTO_FREE char *names = users ? json_dumps(users, JSON_COMPACT) : NULL;
	AUTO_FREE char *uids = users ? look_up_users(users) : NULL;
	struct new_license new = {
		.id = license->id,
		.module = json_string_value(json_object_get(license->terms, "module")),
		.licensor_id = licensor_id,
		.chain = chain,
		.holder = license->holder.name,
		.policy = json_string_value(json_object_get(license->terms, "policy")),
		.users = names,
		.uids = uids,
		.seats = json_integer_value(json_object_get(license->terms, "seats")),
		.until = license->holder.until,
		.pool_id = license->pool_id,
		.pool_seats = license->pool_seats};
	json_auto_t *rows = NULL;
	int changed;

	if (!chain || (users && (!names || !uids)))
		return error_memory(error);
	if (license->holder.may_issue)
		return error_set(error, ERROR_INVALID,
				 "it is a reseller's, for issuing others with --under");
	if (!vault_is_host(request->daemon, license->holder.key_id))
		return error_set(
			error, ERROR_DENIED,
			"it is for another host, \"%s\"; send the vendor the output of \"repotool host cert\"",
			license->holder.name);
	if (check_unrevoked(registry, chain, error) < 0 ||
	    (changed = licenses_add(registry, &new, error)) < 0 ||
	    (changed &&
	     request_audit(request, registry, "license-add", NULL, NULL, new.id, error) < 0) ||
	    !(rows = licenses_list(registry, new.id, error)) ||
	    request_set(request, "changed", json_boolean(changed), error) < 0)
		return -1;
	return request_set(request, "licenses", TAKE(rows), error);
}

static int add_license(struct request *request, struct registry *registry, const char *pem,
		       struct error *error)
{
	AUTO_LICENSE struct license claimed = {0};
	json_auto_t *licensors = NULL;
	const char *module;

	if (license_read(pem, &claimed, error) < 0)
		return -1;
	module = json_string_value(json_object_get(claimed.terms, "module"));
	if (name_check_module(module, error) < 0 ||
	    !(licensors = licenses_licensors(registry, module, error)))
		return -1;
	for (size_t i = 0; i < json_array_size(licensors); i++) {
		AUTO_FREE char *chain =
			format_string("%s%s", pem, text_at(licensors, i, "certificate"));
		AUTO_LICENSE struct license license = {0};

		if (license_verify(pem, text_at(licensors, i, "certificate"), &license, error) == 0)
			return store(request, registry, &license, chain,
				     text_at(licensors, i, "key_id"), error);
		if (error->kind != ERROR_NOT_FOUND)
			return -1;
	}
	if (json_array_size(licensors))
		return error_set(
			error, ERROR_DENIED,
			"it was not issued under the certificate that %s needs its license from",
			module);
	return error_set(error, ERROR_NOT_FOUND,
			 "no version of %s here needs a license; import the module first", module);
}

static int revoke_one(struct request *request, struct registry *registry, const char *id,
		      const char *by, struct error *error)
{
	int changed = licenses_revoke(registry, id, by, error);
	json_auto_t *rows = changed < 0 ? NULL : licenses_list(registry, id, error);

	if (!rows || (changed && request_audit(request, registry, "license-revoke", NULL, NULL, id,
					       error) < 0))
		return -1;
	return json_array_extend(json_object_get(request->out.json, "licenses"), rows) < 0
		       ? error_memory(error)
		       : changed;
}

static int add_revocations(struct request *request, struct registry *registry, const char *list,
			   struct error *error)
{
	json_auto_t *licensors = licenses_licensors(registry, NULL, error);
	json_auto_t *chains = licensors ? licenses_chains(registry, error) : NULL;
	bool is_known = false;
	int changed;

	if (!chains || request_set(request, "licenses", json_array(), error) < 0)
		return -1;
	for (size_t i = 0; i < json_array_size(licensors); i++)
		is_known |= revocations_check(list, text_at(licensors, i, "certificate")) !=
			    REVOCATIONS_FOREIGN;
	for (size_t i = 0; i < json_array_size(chains); i++) {
		enum revocations_verdict verdict =
			revocations_check(list, text_at(chains, i, "chain"));

		is_known |= verdict != REVOCATIONS_FOREIGN;
		if (verdict == REVOCATIONS_REVOKED &&
		    revoke_one(request, registry, text_at(chains, i, "id"), "vendor", error) < 0)
			return -1;
	}
	if (!is_known)
		return error_set(error, ERROR_NOT_FOUND,
				 "this revocation list is from nobody who licenses a module here");
	changed = licenses_add_revocations(registry, list, error);
	return changed < 0 ? -1 : request_set(request, "changed", json_boolean(changed), error);
}

static int add(struct request *request, struct registry *registry, struct error *error)
{
	AUTO_UNMAP struct mapping file = {0};
	AUTO_BUFFER struct buffer pem = {0};

	if (message_map(&request->in, "file", LIMIT_CERTIFICATE_FILE_SIZE, &file, error) < 0)
		return -1;
	if (revocations_read(file.data, file.size, &pem))
		return add_revocations(request, registry, buffer_text(&pem), error);
	if (certificate_read(file.data, file.size, &pem, error) < 0)
		return -1;
	return add_license(request, registry, buffer_text(&pem), error);
}

const struct method method_add_license = {
	.name = "AddLicense",
	.summary = "Adds a license, or a revocation list. Gives the licenses that it concerns.",
	.input = "file: int",
	.output = "licenses: []License, changed: bool",
	.rank = RANK_ADMIN,
	.effect = METHOD_CHANGES,
	.lane = LANE_WRITE,
	.work = add,
};

static int revoke_license(struct request *request, struct registry *registry, struct error *error)
{
	json_auto_t *rows = licenses_list(registry, request_text(request, "id"), error);

	if (rows && json_array_size(rows) != 1)
		return error_set(error, ERROR_NOT_FOUND,
				 "%s license has that id; see \"repotool license list\"",
				 json_array_size(rows) ? "more than one" : "no");
	if (!rows || request_set(request, "licenses", json_array(), error) < 0)
		return -1;
	return revoke_one(request, registry, text_at(rows, 0, "id"), "administrator", error) < 0
		       ? -1
		       : 0;
}

const struct method method_revoke_license = {
	.name = "RevokeLicense",
	.summary = "Ends a license on this host, for good.",
	.input = "id: string",
	.output = "licenses: []License",
	.rank = RANK_ADMIN,
	.effect = METHOD_CHANGES,
	.lane = LANE_WRITE,
	.work = revoke_license,
};

static int list(struct request *request, struct registry *registry, struct error *error)
{
	return request_set_result(request, "licenses", licenses_list(registry, NULL, error), error);
}

static int count_seats(struct request *request, struct error *error)
{
	json_t *rows = json_object_get(request->out.json, "licenses");

	for (size_t i = 0; i < json_array_size(rows); i++) {
		size_t count =
			seats_in_use(request->daemon, licenses_short_id(text_at(rows, i, "id")));

		if (json_object_set_new(json_array_get(rows, i), "in_use",
					json_integer((json_int_t)count)) < 0)
			return error_memory(error);
	}
	return 0;
}

const struct method method_list_licenses = {
	.name = "ListLicenses",
	.summary = "Lists the licenses, with their seats in use.",
	.output = "licenses: []License",
	.rank = RANK_USER,
	.work = list,
	.after = count_seats,
};
