#include "registry/grants.h"

#include <string.h>

#include "registry/sql.h"

#define GRANT_VALUES(grant)                                                                     \
	VALUES(sql_int((grant)->module), sql_text((grant)->policy), sql_int((grant)->is_group), \
	       sql_int((grant)->grantee), sql_int((grant)->number))

#define SAME_GRANTEE " module = ?1 AND policy = ?2 AND is_group = ?3 AND grantee = ?4"
#define INTO_GRANTS " INTO grants (module, policy, is_group, grantee, number)"

int grants_policy_exists(struct registry *registry, const struct grant *grant, struct error *error)
{
	return (int)sql_number(
		registry,
		"SELECT 1 FROM versions v JOIN policy_revisions r ON r.version = v.id"
		" WHERE v.module = ?1 AND r.name = ?2 AND r.current AND ?5 IN (0, v.number)",
		GRANT_VALUES(grant), error);
}

static int remove_rows(struct registry *registry, const struct grant *grant, struct error *error)
{
	return sql_run(registry, "DELETE FROM grants WHERE" SAME_GRANTEE " AND ?5 IN (0, number)",
		       GRANT_VALUES(grant), error);
}

/* Is there a grant for this version, or for all? */
static int covered(struct registry *registry, const struct grant *grant, struct error *error)
{
	return (int)sql_number(registry,
			       "SELECT 1 FROM grants WHERE" SAME_GRANTEE " AND number IN (0, ?5)",
			       GRANT_VALUES(grant), error);
}

int grants_add(struct registry *registry, const struct grant *grant, struct error *error)
{
	int already = covered(registry, grant, error);

	if (already)
		return already < 0 ? -1 : 0;
	if (remove_rows(registry, grant, error) < 0)
		return -1;
	return sql_run(registry, "INSERT" INTO_GRANTS " VALUES (?1, ?2, ?3, ?4, ?5)",
		       GRANT_VALUES(grant), error);
}

/* Turns a grant for all versions, if there is one, into a grant for each. */
static int split(struct registry *registry, const struct grant *grant, struct error *error)
{
	struct grant all = *grant;
	int found;

	all.number = 0;
	found = covered(registry, &all, error);
	if (found <= 0)
		return found;
	if (remove_rows(registry, &all, error) < 0)
		return -1;
	return sql_run(
		registry,
		"INSERT" INTO_GRANTS
		" SELECT ?1, ?2, ?3, ?4, number FROM versions WHERE module = ?1 AND number > ?5",
		GRANT_VALUES(&all), error);
}

int grants_remove(struct registry *registry, const struct grant *grant, struct error *error)
{
	int removed;

	if (grant->number && split(registry, grant, error) < 0)
		return -1;
	removed = remove_rows(registry, grant, error);
	return removed < 0 ? -1 : removed > 0;
}

int grants_allow(struct registry *registry, const struct version *version, const char *policy,
		 const struct ruling_subject *subject, struct error *error)
{
	struct grant grant = {version->module, version->number, policy, false, subject->uid};
	AUTO_ROWS sqlite3_stmt *groups = NULL;
	int found;

	if (subject->uid == 0 || strcmp(policy, NAME_DEFAULT_POLICY) == 0)
		return 1;
	found = covered(registry, &grant, error);
	if (found)
		return found;
	groups = sql_query(
		registry,
		"SELECT grantee FROM grants"
		" WHERE module = ?1 AND policy = ?2 AND is_group = 1 AND number IN (0, ?5)",
		GRANT_VALUES(&grant), error);
	while ((found = sql_next(groups, error)) > 0) {
		int64_t group = sqlite3_column_int64(groups, 0);

		for (uint32_t i = 0; i < subject->group_count; i++) {
			if (subject->groups[i] == group)
				return 1;
		}
	}
	return found;
}

json_t *grants_list(struct registry *registry, const struct version *version, struct error *error)
{
	return sql_objects(registry,
			   "SELECT policy, iif(is_group, '%', '') || grantee AS grantee,"
			   " nullif(number, 0) AS version FROM grants"
			   " WHERE module = ? AND number IN (0, ?)",
			   VALUES(sql_int(version->module), sql_int(version->number)), error);
}
