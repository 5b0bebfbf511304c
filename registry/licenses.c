#include "registry/licenses.h"

#include <stdio.h>

#include "registry/sql.h"

#define END_TEXT(column) "strftime('%Y-%m-%d %H:%M:%S UTC', " column ", 'unixepoch')"

int licenses_require(struct registry *registry, const struct version *version, const char *key_id,
		     const char *certificate, struct error *error)
{
	return sql_run(registry,
		       "UPDATE versions SET licensor = ?, licensor_certificate = ? WHERE id = ?",
		       VALUES(sql_text(certificate ? key_id : NULL), sql_text(certificate),
			      sql_int(version->id)),
		       error);
}

json_t *licenses_licensors(struct registry *registry, const char *module, struct error *error)
{
	char key[NAME_SIZE];

	name_key(module ? module : "", key);
	return sql_objects(
		registry,
		"SELECT DISTINCT licensor AS key_id, licensor_certificate AS certificate"
		" FROM versions v JOIN modules m ON m.id = v.module WHERE licensor NOT NULL AND ? IN (m.key, '')",
		VALUES(sql_text(key)), error);
}

int licenses_add(struct registry *registry, const struct new_license *new, struct error *error)
{
	char key[NAME_SIZE];

	name_key(new->module, key);
	return sql_run(
		registry,
		"INSERT INTO licenses (id, module, licensor, chain, holder, policy, users, uids, seats, until, pool,"
		" pool_seats) SELECT ?2, id, ?3, ?4, ?5, ?6, ?7, ?8, ?9, ?10, ?11, ?12 FROM modules WHERE key = ?1"
		" ON CONFLICT (id) DO UPDATE SET uids = ?8 WHERE uids IS NOT ?8",
		VALUES(sql_text(key), sql_text(new->id), sql_text(new->licensor_id),
		       sql_text(new->chain), sql_text(new->holder), sql_text(new->policy),
		       sql_text(new->users), sql_text(new->uids), sql_int_or_null(new->seats),
		       sql_int(new->until), sql_text(new->pool_id), sql_int(new->pool_seats)),
		error);
}

json_t *licenses_list(struct registry *registry, const char *wanted, struct error *error)
{
	return sql_objects(
		registry,
		"SELECT l.id, m.name AS module, holder, policy, users AS 'users:json', seats,"
		" iif(revoked_by NOT NULL, 'revoked', iif(until < unixepoch(), 'expired', 'valid')) AS state,"
		" " SQL_TIME(
			"nullif(until, 253402300799)") " AS until FROM licenses l JOIN modules m ON m.id = l.module"
						       " WHERE ?1 IS NULL OR " SQL_ID_IS(
							       "l.id") " ORDER BY m.name, l.until DESC",
		VALUES(sql_text(wanted)), error);
}

json_t *licenses_chains(struct registry *registry, struct error *error)
{
	return sql_objects(
		registry,
		"SELECT l.id, m.name AS module, chain FROM licenses l JOIN modules m ON m.id = l.module",
		NULL, error);
}

int licenses_revoke(struct registry *registry, const char *id, const char *by, struct error *error)
{
	return sql_run(registry,
		       "UPDATE licenses SET revoked_by = ? WHERE id = ? AND revoked_by IS NULL",
		       VALUES(sql_text(by), sql_text(id)), error);
}

int licenses_add_revocations(struct registry *registry, const char *list, struct error *error)
{
	return sql_run(registry, "INSERT OR IGNORE INTO revocations (list) VALUES (?)",
		       VALUES(sql_text(list)), error);
}

json_t *licenses_revocations(struct registry *registry, struct error *error)
{
	return sql_objects(registry, "SELECT list FROM revocations", NULL, error);
}

uint64_t licenses_short_id(const char *id)
{
	char digits[16];

	snprintf(digits, sizeof(digits), "%.15s", id);
	return strtoull(digits, NULL, 16) << 1 | 1;
}

static int read_license(sqlite3_stmt *rows, struct ruling_license *license, struct error *error)
{
	char id[NAME_SIZE], pool[NAME_SIZE];

	if (!license)
		return error_memory(error);
	license->seats = (uint32_t)sqlite3_column_int64(rows, 1);
	license->until = sqlite3_column_int64(rows, 2);
	license->pool_seats = (uint32_t)sqlite3_column_int64(rows, 3);
	if (sql_column_text(rows, 4, id, sizeof(id), error) < 0 ||
	    sql_column_text(rows, 5, pool, sizeof(pool), error) < 0 ||
	    sql_column_text(rows, 6, license->holder, sizeof(license->holder), error) < 0)
		return -1;
	license->id = licenses_short_id(id);
	license->pool = licenses_short_id(pool);
	return sql_column_text(rows, 7, license->policy, sizeof(license->policy), error);
}

int licenses_usable(struct registry *registry, const struct version *version, uint32_t uid,
		    struct buffer *licenses, struct error *error)
{
	AUTO_ROWS sqlite3_stmt *rows = sql_query(
		registry,
		"SELECT CASE WHEN revoked_by NOT NULL THEN 'its license was revoked by the ' || revoked_by"
		"  WHEN until < unixepoch() THEN 'its license expired on ' || " END_TEXT(
			"until") "  WHEN uids NOT NULL AND ?2 NOT IN (SELECT value FROM json_each(uids))"
				 "  THEN 'user ' || ?2 || ' is not named in its license' END AS fault,"
				 " seats, until, pool_seats, l.id, pool, holder, policy"
				 " FROM versions v JOIN licenses l ON l.module = v.module AND l.licensor = v.licensor WHERE v.id = ?1"
				 " ORDER BY fault NOT NULL, revoked_by NOT NULL, until DESC",
		VALUES(sql_int(version->id), sql_int(uid)), error);
	char fault[ERROR_TEXT_MAX] = "it needs a license, and this host has none";
	int found;

	while ((found = sql_next(rows, error)) > 0 && sqlite3_column_type(rows, 0) == SQLITE_NULL)
		if (read_license(rows, buffer_extend(licenses, sizeof(struct ruling_license)),
				 error) < 0)
			return -1;
	if (found < 0 || (found && sql_column_text(rows, 0, fault, sizeof(fault), error) < 0))
		return -1;
	if (licenses->size)
		return 0;
	return error_set(error, ERROR_DENIED,
			 "%s@%u: %s; get one from its vendor, for \"repotool license add\"",
			 version->name, version->number, fault);
}

int64_t licenses_next_end(struct registry *registry, struct error *error)
{
	return sql_number(
		registry,
		"SELECT min(until) FROM licenses WHERE until >= unixepoch() AND revoked_by IS NULL",
		NULL, error);
}

json_t *licenses_warnings(struct registry *registry, int64_t seconds, struct error *error)
{
	json_auto_t *row = sql_object(
		registry,
		"SELECT json_group_array('the license for ' || name || iif(last < unixepoch(), ' expired', ' expires')"
		" || ' on ' || " END_TEXT(
			"last") ") AS 'all:json' FROM (SELECT m.name, max(until) AS last"
				" FROM licenses l JOIN modules m ON m.id = l.module WHERE revoked_by IS NULL"
				" AND EXISTS (SELECT 1 FROM versions WHERE module = m.id AND licensor = l.licensor)"
				" GROUP BY m.id) WHERE last < unixepoch() + ?",
		VALUES(sql_int(seconds)), error);

	return json_incref(json_object_get(row, "all"));
}
