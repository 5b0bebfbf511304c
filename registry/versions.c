#include "registry/versions.h"

#include <string.h>

#include "common/format.h"
#include "registry/sql.h"

#define FROM_VERSIONS " FROM versions v JOIN modules m ON m.id = v.module"

#define SELECT_VERSION                                                                    \
	"SELECT v.id, v.module, v.secret, v.number, v.function_count, v.revoked, m.name," \
	" v.digest, v.reason, v.mode = 'isolated', v.licensor NOT NULL,"                  \
	" EXISTS (SELECT 1 FROM origins WHERE version = v.id)" FROM_VERSIONS

#define DESCRIBE_VERSION                                                                                \
	"SELECT m.name, v.number AS version, iif(v.revoked, 'revoked', 'active') AS state,"             \
	" v.mode, v.soname, v.global_count AS functions,"                                               \
	" (SELECT json_group_array(name) FROM (SELECT name FROM policy_revisions"                       \
	"   WHERE version = v.id AND current ORDER BY name)) AS 'policies:json',"                       \
	" (SELECT name FROM origins WHERE version = v.id) AS vendor, v.licensor,"                       \
	" v.reason, lower(hex(v.digest)) AS digest, v.size, v.source, v.uid AS imported_by, " SQL_TIME( \
		"v.time") " AS imported" FROM_VERSIONS

/* Returns 1 if there is a row. */
static int read_version(struct registry *registry, const char *sql, const struct sql_value *values,
			struct version *version, struct error *error)
{
	AUTO_ROWS sqlite3_stmt *rows = sql_query(registry, sql, values, error);
	int found = sql_next(rows, error);

	if (found <= 0)
		return found;
	version->id = sqlite3_column_int64(rows, 0);
	version->module = sqlite3_column_int64(rows, 1);
	version->secret = sqlite3_column_int64(rows, 2);
	version->number = (uint32_t)sqlite3_column_int64(rows, 3);
	version->function_count = (uint32_t)sqlite3_column_int64(rows, 4);
	version->revoked = sqlite3_column_int64(rows, 5) != 0;
	version->isolated = sqlite3_column_int64(rows, 9) != 0;
	version->licensed = sqlite3_column_int64(rows, 10) != 0;
	version->packaged = sqlite3_column_int64(rows, 11) != 0;
	if (sql_column_text(rows, 6, version->name, sizeof(version->name), error) < 0 ||
	    sql_column_bytes(rows, 7, version->digest, sizeof(version->digest), error) < 0 ||
	    sql_column_text(rows, 8, version->reason, sizeof(version->reason), error) < 0)
		return -1;
	return 1;
}

int versions_find_active(struct registry *registry, const char *name, struct version *version,
			 struct error *error)
{
	char key[NAME_SIZE];
	int found;

	name_key(name, key);
	found = read_version(registry,
			     SELECT_VERSION
			     " WHERE m.key = ? ORDER BY v.revoked, v.number DESC LIMIT 1",
			     VALUES(sql_text(key)), version, error);
	if (found)
		return found < 0 ? -1 : 0;
	return error_set(
		error, ERROR_NOT_FOUND,
		"%s: no such module in the registry; \"repotool list\" shows what is there", name);
}

int versions_find(struct registry *registry, const char *name, uint32_t number,
		  struct version *version, struct error *error)
{
	char key[NAME_SIZE];
	int found;

	name_key(name, key);
	found = read_version(
		registry,
		SELECT_VERSION " WHERE m.key = ? AND v.number BETWEEN ? AND ?"
			       " ORDER BY v.number DESC LIMIT 1",
		VALUES(sql_text(key), sql_int(number), sql_int(number ? number : LIMIT_VERSION)),
		version, error);
	if (found)
		return found < 0 ? -1 : 0;
	if (versions_find_active(registry, name, version, error) < 0)
		return -1;
	return error_set(
		error, ERROR_NOT_FOUND,
		"%s@%u: no such version in the registry; \"repotool list\" shows what is there",
		version->name, number);
}

int versions_find_digest(struct registry *registry, const char *name, const uint8_t *digest,
			 uint32_t number, struct version *version, struct error *error)
{
	char key[NAME_SIZE];
	int found;

	name_key(name, key);
	found = read_version(
		registry,
		SELECT_VERSION " WHERE m.key = ? AND v.digest = ?"
			       " ORDER BY v.number != ?, v.revoked, v.number DESC LIMIT 1",
		VALUES(sql_text(key), sql_blob(digest, REGISTRY_DIGEST_SIZE), sql_int(number)),
		version, error);
	if (found)
		return found < 0 ? -1 : 0;
	return error_set(
		error, ERROR_NOT_FOUND,
		"%s@%u: no such module in the registry; import the library that this program was linked with, or link it again",
		name, number);
}

int versions_usable(struct registry *registry, int64_t id, const uint8_t *digest,
		    struct error *error)
{
	return (int)sql_number(registry,
			       "SELECT 1 FROM versions WHERE id = ? AND digest = ? AND NOT revoked",
			       VALUES(sql_int(id), sql_blob(digest, REGISTRY_DIGEST_SIZE)), error);
}

int64_t versions_twin(struct registry *registry, const struct new_version *new, struct error *error)
{
	char key[NAME_SIZE];

	name_key(new->name, key);
	return sql_number(
		registry,
		"SELECT v.number" FROM_VERSIONS " JOIN parts p ON p.version = v.id"
		" WHERE m.key = ? AND v.digest = ? AND p.manifest = ?"
		" AND ? IN (0, v.number) AND (? OR v.licensor IS ?) ORDER BY v.number DESC",
		VALUES(sql_text(key), sql_blob(new->digest, sizeof(new->digest)),
		       sql_blob(new->manifest.data, new->manifest.size), sql_int(new->number),
		       sql_int(new->is_packaged), sql_text(new->licensor)),
		error);
}

/* The first import decides how a module's name is spelled, for as long as it has versions. */
static int64_t add_module(struct registry *registry, const char *name, struct error *error)
{
	char key[NAME_SIZE];

	name_key(name, key);
	if (sql_run(registry,
		    "INSERT INTO modules (key, name) VALUES (?1, ?2) ON CONFLICT (key) DO UPDATE"
		    " SET name = ?2 WHERE NOT EXISTS (SELECT 1 FROM versions WHERE module = modules.id)",
		    VALUES(sql_text(key), sql_text(name)), error) < 0)
		return -1;
	return sql_number(registry, "SELECT id FROM modules WHERE key = ?", VALUES(sql_text(key)),
			  error);
}

static int64_t choose_number(struct registry *registry, int64_t module,
			     const struct new_version *new, struct error *error)
{
	/* The highest number used; or, if one is asked for, that number if it has been used. */
	int64_t used =
		sql_number(registry,
			   "SELECT max(number) FROM (SELECT number FROM versions WHERE module = ?1"
			   " UNION ALL SELECT number FROM removed_versions WHERE module = ?1)"
			   " WHERE ?2 IN (0, number)",
			   VALUES(sql_int(module), sql_int(new->number)), error);

	if (used < 0)
		return -1;
	if (new->number && used)
		return error_set(
			error, ERROR_CONFLICT,
			"%s@%u already exists with other contents, or was removed, and a number is never used again; leave out --version to get the next",
			new->name, new->number);
	if (used >= LIMIT_VERSION)
		return error_set(
			error, ERROR_LIMIT,
			"%s has reached version %d; choose an unused number with --version",
			new->name, LIMIT_VERSION);
	return new->number ? new->number : used + 1;
}

static const char *function_field(const json_t *functions, size_t number, const char *field)
{
	const char *text =
		json_string_value(json_object_get(json_array_get(functions, number), field));

	return text ? text : "";
}

static int64_t insert_version(struct registry *registry, const struct new_version *new,
			      int64_t module, int64_t number, int64_t secret, struct error *error)
{
	size_t count = json_array_size(new->functions);
	int64_t globals = 0;

	for (size_t i = 0; i < count; i++)
		globals += strcmp(function_field(new->functions, i, "kind"), "global") == 0;
	return sql_insert(
		registry,
		"INSERT INTO versions (module, number, digest, secret, function_count,"
		" global_count, size, source, time, uid, mode, soname)"
		" VALUES (?, ?, ?, ?, ?, ?, ?, ?, unixepoch(), ?, ?, ?)",
		VALUES(sql_int(module), sql_int(number), sql_blob(new->digest, sizeof(new->digest)),
		       sql_int(secret), sql_int((int64_t)count), sql_int(globals),
		       sql_int((int64_t) new->image_size), sql_text(new->source), sql_int(new->uid),
		       sql_text(versions_mode(new->isolated)), sql_text(new->soname)),
		error);
}

int versions_add(struct registry *registry, const struct new_version *new, int64_t secret,
		 struct version *added, struct error *error)
{
	int64_t module = add_module(registry, new->name, error);
	int64_t number = module < 0 ? -1 : choose_number(registry, module, new, error);
	int64_t id = number < 0 ? -1 : insert_version(registry, new, module, number, secret, error);

	if (id < 0 ||
	    sql_run(registry, "INSERT INTO parts (version, manifest, stub) VALUES (?, ?, ?)",
		    VALUES(sql_int(id), sql_blob(new->manifest.data, new->manifest.size),
			   sql_blob(new->stub.data, new->stub.size)),
		    error) < 0)
		return -1;
	for (size_t i = 0; i < json_array_size(new->functions); i++) {
		if (sql_run(registry,
			    "INSERT INTO functions (version, number, name) VALUES (?, ?, ?)",
			    VALUES(sql_int(id), sql_int((int64_t)i),
				   sql_text(function_field(new->functions, i, "name"))),
			    error) < 0)
			return -1;
	}
	return versions_find(registry, new->name, (uint32_t)number, added, error);
}

int versions_set_revoked(struct registry *registry, const struct version *version, bool revoked,
			 const char *reason, struct error *error)
{
	return sql_run(registry,
		       "UPDATE versions SET revoked = ?2, reason = ?3"
		       " WHERE id = ?1 AND (revoked != ?2 OR (?3 NOT NULL AND reason IS NOT ?3))",
		       VALUES(sql_int(version->id), sql_int(revoked), sql_text(reason)), error);
}

int versions_remove(struct registry *registry, const struct version *version, struct error *error)
{
	const struct sql_value *numbered =
		VALUES(sql_int(version->module), sql_int(version->number));

	if (sql_run(registry, "DELETE FROM versions WHERE module = ? AND number = ?", numbered,
		    error) < 0 ||
	    sql_run(registry, "INSERT INTO removed_versions (module, number) VALUES (?, ?)",
		    numbered, error) < 0 ||
	    sql_run(registry,
		    "DELETE FROM grants WHERE module = ?1 AND (number = ?2"
		    " OR NOT EXISTS (SELECT 1 FROM versions WHERE module = ?1))",
		    numbered, error) < 0)
		return -1;
	return secrets_sweep(registry, error) < 0 ? -1 : 0;
}

int versions_manifest(struct registry *registry, int64_t id, struct buffer *manifest,
		      struct error *error)
{
	return sql_bytes(registry, "SELECT manifest FROM parts WHERE version = ?",
			 VALUES(sql_int(id)), manifest, error);
}

int versions_stub(struct registry *registry, int64_t id, struct buffer *stub, struct error *error)
{
	return sql_bytes(registry, "SELECT stub FROM parts WHERE version = ?", VALUES(sql_int(id)),
			 stub, error);
}

int versions_check_active(const struct version *version, struct error *error)
{
	char reason[sizeof(version->reason)];

	if (!version->revoked)
		return 0;
	format_escape(reason, sizeof(reason), version->reason);
	return error_set(error, ERROR_DENIED, "%s@%u: revoked by the administrator%s%s",
			 version->name, version->number, reason[0] ? ": " : "", reason);
}

json_t *versions_describe(struct registry *registry, int64_t id, struct error *error)
{
	return sql_object(registry, DESCRIBE_VERSION " WHERE v.id = ?", VALUES(sql_int(id)), error);
}

json_t *versions_list(struct registry *registry, const char *name, struct error *error)
{
	char key[NAME_SIZE];

	if (!name)
		return sql_objects(registry,
				   DESCRIBE_VERSION " ORDER BY m.name COLLATE NOCASE, v.number",
				   NULL, error);
	name_key(name, key);
	return sql_objects(registry, DESCRIBE_VERSION " WHERE m.key = ? ORDER BY v.number",
			   VALUES(sql_text(key)), error);
}

json_t *versions_stubs(struct registry *registry, struct error *error)
{
	return sql_objects(
		registry,
		"SELECT v.id, m.name, v.number AS version, lower(hex(v.digest)) AS digest, p.policy" FROM_VERSIONS
		" JOIN (SELECT id, '" NAME_DEFAULT_POLICY
		"' AS policy FROM versions WHERE soname NOT NULL"
		" UNION SELECT version, name FROM policy_revisions WHERE current AND instr(name, ':') = 0"
		" AND version IN (SELECT id FROM versions WHERE soname NOT NULL)) p ON p.id = v.id",
		NULL, error);
}

json_t *versions_totals(struct registry *registry, struct error *error)
{
	return sql_object(registry,
			  "SELECT count(DISTINCT module) AS modules, count(*) AS versions,"
			  " count(*) FILTER (WHERE revoked) AS revoked FROM versions",
			  NULL, error);
}
