#include "registry/policies.h"

#include "registry/sql.h"

#define FROM_POLICIES " FROM policy_revisions r JOIN policy_contents c ON c.id = r.contents"

#define SELECT_POLICY "SELECT r.number, c.id, c.code, c.hook, c.digest" FROM_POLICIES

#define DESCRIBE_POLICY                                                                                       \
	"SELECT r.name, r.number AS revision, " SQL_TIME(                                                     \
		"r.time") " AS time, r.uid,"                                                                  \
			  " c.permissive AS 'permissive:bool', c.code NOT NULL AS 'has_code:bool',"           \
			  " (SELECT json_group_array(iif(is_group, '%', '') || grantee) FROM grants g"        \
			  "   WHERE g.module = v.module AND g.policy = r.name AND g.number IN (0, v.number))" \
			  " AS 'grants:json'" FROM_POLICIES " JOIN versions v ON v.id = r.version"

struct revision {
	const char *action;
	int64_t contents; /* 0 for a removal */
	int64_t undo;	  /* the revision that a rollback of this one goes to, or 0 */
	int64_t restores; /* the revision that this rollback went to, or 0 */
};

static int no_such_policy(const struct version *version, const char *name, struct error *error)
{
	return error_set(
		error, ERROR_NOT_FOUND,
		"%s@%u has no policy \"%s\"; an administrator adds one with \"repotool policy add\"",
		version->name, version->number, name);
}

int policies_find(struct registry *registry, const struct version *version, const char *name,
		  uint32_t revision, struct stored_policy *policy, struct error *error)
{
	AUTO_ROWS sqlite3_stmt *rows = sql_query(
		registry,
		revision ? SELECT_POLICY " WHERE r.version = ? AND r.name = ? AND r.number = ?"
			 : SELECT_POLICY
			" WHERE r.version = ? AND r.name = ? AND r.current AND NOT ?",
		VALUES(sql_int(version->id), sql_text(name), sql_int(revision)), error);
	int found = sql_next(rows, error);

	if (found < 0)
		return -1;
	if (!found && !revision)
		return no_such_policy(version, name, error);
	if (!found)
		return error_set(
			error, ERROR_NOT_FOUND,
			"policy \"%s\" of %s@%u has no text at revision %u; see \"repotool policy history\"",
			name, version->name, version->number, revision);
	policy->revision = (uint32_t)sqlite3_column_int64(rows, 0);
	policy->contents = sqlite3_column_int64(rows, 1);
	policy->code = sqlite3_column_int64(rows, 2);
	policy->hook = sqlite3_column_int64(rows, 3);
	return sql_column_bytes(rows, 4, policy->digest, sizeof(policy->digest), error);
}

int policies_find_ceiling(struct registry *registry, const struct version *version,
			  const char *wanted, char name[NAME_SIZE], struct stored_policy *policy,
			  struct error *error)
{
	const char *const choices[] = {wanted, NAME_DEFAULT_POLICY};

	for (size_t i = 0; version->packaged && i < COUNT_OF(choices); i++) {
		if (!name_of_ceiling(choices[i], name))
			continue;
		if (policies_find(registry, version, name, 0, policy, error) == 0)
			return 1;
		if (error->kind != ERROR_NOT_FOUND)
			return -1;
	}
	return 0;
}

int64_t policies_find_contents(struct registry *registry, const struct version *version,
			       const void *prefix, size_t size, struct error *error)
{
	return sql_number(
		registry,
		"SELECT id FROM policy_contents WHERE version = ?1 AND substr(digest, 1, length(?2)) = ?2",
		VALUES(sql_int(version->id), sql_blob(prefix, size)), error);
}

int policies_text(struct registry *registry, int64_t contents, struct buffer *text,
		  struct error *error)
{
	return sql_bytes(registry, "SELECT text FROM policy_contents WHERE id = ?",
			 VALUES(sql_int(contents)), text, error);
}

int policies_ruling(struct registry *registry, int64_t contents, struct buffer *ruling,
		    struct error *error)
{
	return sql_bytes(registry, "SELECT ruling FROM policy_contents WHERE id = ?",
			 VALUES(sql_int(contents)), ruling, error);
}

int64_t policies_hook(struct registry *registry, int64_t contents, struct error *error)
{
	return sql_number(registry, "SELECT hook FROM policy_contents WHERE id = ?",
			  VALUES(sql_int(contents)), error);
}

static int64_t last_revision(struct registry *registry, const struct version *version,
			     const char *name, struct error *error)
{
	return sql_number(registry,
			  "SELECT max(number) FROM policy_revisions WHERE version = ? AND name = ?",
			  VALUES(sql_int(version->id), sql_text(name)), error);
}

static int append(struct registry *registry, const struct version *version, const char *name,
		  struct revision revision, uid_t uid, struct error *error)
{
	int64_t last = last_revision(registry, version, name, error);

	if (!revision.restores)
		revision.undo = last;
	if (last < 0 ||
	    sql_run(registry,
		    "UPDATE policy_revisions SET current = 0 WHERE version = ? AND name = ? AND current",
		    VALUES(sql_int(version->id), sql_text(name)), error) < 0 ||
	    sql_run(registry,
		    "INSERT INTO policy_revisions"
		    " (version, name, number, action, contents, undo, restores, current, time, uid)"
		    " VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?5 NOT NULL, unixepoch(), ?8)",
		    VALUES(sql_int(version->id), sql_text(name), sql_int(last + 1),
			   sql_text(revision.action), sql_int_or_null(revision.contents),
			   sql_int_or_null(revision.undo), sql_int_or_null(revision.restores),
			   sql_int(uid)),
		    error) < 0)
		return -1;
	return 0;
}

int policies_add(struct registry *registry, const struct version *version, const char *name,
		 const struct new_policy *new, uid_t uid, struct error *error)
{
	struct revision revision = {.action = "add"};

	revision.contents = sql_insert(
		registry,
		"INSERT INTO policy_contents (version, digest, permissive, code, hook, ruling, text)"
		" VALUES (?, ?, ?, ?, ?, ?, ?)",
		VALUES(sql_int(version->id), sql_blob(new->digest, sizeof(new->digest)),
		       sql_int(new->permissive), sql_int_or_null(new->code),
		       sql_int_or_null(new->hook), sql_blob(new->ruling.data, new->ruling.size),
		       sql_blob(new->text.data, new->text.size)),
		error);
	return revision.contents < 0 ? -1 : append(registry, version, name, revision, uid, error);
}

int policies_remove(struct registry *registry, const struct version *version, const char *name,
		    uid_t uid, struct error *error)
{
	struct stored_policy policy;

	if (policies_find(registry, version, name, 0, &policy, error) < 0)
		return -1;
	return append(registry, version, name, (struct revision){.action = "remove"}, uid, error);
}

int64_t policies_roll_back(struct registry *registry, const struct version *version,
			   const char *name, uid_t uid, struct error *error)
{
	int64_t last = last_revision(registry, version, name, error);
	struct revision revision = {.action = "rollback"};
	AUTO_ROWS sqlite3_stmt *rows = NULL;
	int found;

	if (last <= 0)
		return last < 0 ? -1 : no_such_policy(version, name, error);
	rows = sql_query(
		registry,
		"SELECT earlier.number, earlier.contents, earlier.undo"
		" FROM policy_revisions last JOIN policy_revisions earlier USING (version, name)"
		" WHERE version = ? AND name = ? AND last.number = ? AND earlier.number = last.undo",
		VALUES(sql_int(version->id), sql_text(name), sql_int(last)), error);
	found = sql_next(rows, error);
	if (found < 0)
		return -1;
	if (!found)
		return error_set(
			error, ERROR_CONFLICT,
			"policy \"%s\" of %s@%u has no earlier text to go back to; \"repotool policy remove\" takes it away",
			name, version->name, version->number);
	revision.restores = sqlite3_column_int64(rows, 0);
	revision.contents = sqlite3_column_int64(rows, 1);
	revision.undo = sqlite3_column_int64(rows, 2);
	sql_done(&rows);
	return append(registry, version, name, revision, uid, error) < 0 ? -1 : revision.restores;
}

int64_t policies_other_version(struct registry *registry, const struct version *version,
			       struct error *error)
{
	return sql_number(
		registry,
		"SELECT id FROM versions v WHERE module = ? AND id != ? AND EXISTS"
		" (SELECT 1 FROM policy_revisions WHERE version = v.id AND current AND name NOT LIKE '" NAME_CEILING
		"%')"
		" ORDER BY number DESC",
		VALUES(sql_int(version->module), sql_int(version->id)), error);
}

json_t *policies_describe(struct registry *registry, const struct version *version,
			  const char *name, uint32_t revision, struct error *error)
{
	return sql_object(registry,
			  DESCRIBE_POLICY " WHERE r.version = ? AND r.name = ? AND r.number = ?",
			  VALUES(sql_int(version->id), sql_text(name), sql_int(revision)), error);
}

json_t *policies_list(struct registry *registry, const struct version *version, struct error *error)
{
	return sql_objects(registry,
			   DESCRIBE_POLICY " WHERE r.version = ? AND r.current ORDER BY r.name",
			   VALUES(sql_int(version->id)), error);
}

json_t *policies_history(struct registry *registry, const struct version *version, const char *name,
			 struct error *error)
{
	json_auto_t *history = sql_objects(
		registry,
		"SELECT r.name AS policy, r.number AS revision, r.uid, r.action, r.restores,"
		" ifnull(c.permissive, 0) AS 'permissive:bool', r.current AS 'current:bool', " SQL_TIME(
			"r.time") " AS time"
				  " FROM policy_revisions r LEFT JOIN policy_contents c ON c.id = r.contents"
				  " WHERE r.version = ?1 AND (?2 IS NULL OR r.name = ?2) ORDER BY r.rowid",
		VALUES(sql_int(version->id), sql_text(name)), error);

	if (history && name && !json_array_size(history)) {
		no_such_policy(version, name, error);
		return NULL;
	}
	return TAKE(history);
}
