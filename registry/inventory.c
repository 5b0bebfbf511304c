#include "registry/inventory.h"

#include <string.h>

#include "common/format.h"
#include "registry/schema.h"
#include "registry/sql.h"

#define FAULT_SIZE 256

static int read_item(sqlite3_stmt *rows, struct item *item, struct error *error)
{
	item->number = (uint32_t)sqlite3_column_int64(rows, 1);
	item->id = sqlite3_column_int64(rows, 3);
	item->secrets[0] = sqlite3_column_int64(rows, 5);
	item->secrets[1] = sqlite3_column_int64(rows, 6);
	item->function_count = (uint32_t)sqlite3_column_int64(rows, 7);
	item->permissive = sqlite3_column_int(rows, 8);
	/* A digest of the wrong size stays zero, and so fails this item's check alone. */
	if (sql_column_bytes(rows, 4, item->digest, sizeof(item->digest), error) < 0 &&
	    error->kind != ERROR_DAMAGED)
		return -1;
	if (sql_column_text(rows, 0, item->module, sizeof(item->module), error) < 0)
		return -1;
	return sql_column_text(rows, 2, item->policy, sizeof(item->policy), error);
}

int inventory_items(struct registry *registry, struct buffer *items, struct error *error)
{
	AUTO_ROWS sqlite3_stmt *rows = sql_query(
		registry,
		"SELECT m.name, v.number, '', v.id, v.digest, v.secret, 0, v.function_count, 0"
		" FROM versions v JOIN modules m ON m.id = v.module"
		" UNION ALL SELECT m.name, v.number, ifnull((SELECT r.name FROM policy_revisions r"
		"   WHERE r.version = v.id AND r.contents = p.id ORDER BY r.current DESC), '?'),"
		"  p.id, p.digest, p.code, p.hook, v.function_count, p.permissive"
		" FROM policy_contents p JOIN versions v ON v.id = p.version"
		" JOIN modules m ON m.id = v.module ORDER BY 1, 2, 3, 4",
		NULL, error);
	int found;

	while ((found = sql_next(rows, error)) > 0) {
		struct item *item = buffer_extend(items, sizeof(*item));

		if (!item)
			return error_memory(error);
		if (read_item(rows, item, error) < 0)
			return -1;
	}
	return found;
}

/* Runs a query whose rows are faults. */
static int collect(struct registry *registry, const char *sql, const struct sql_value *values,
		   json_t *faults, struct error *error)
{
	AUTO_ROWS sqlite3_stmt *rows = sql_query(registry, sql, values, error);
	char text[FAULT_SIZE];
	int found;

	while ((found = sql_next(rows, error)) > 0) {
		if (sql_column_text(rows, 0, text, sizeof(text), error) < 0)
			return -1;
		if (json_array_append_new(faults, format_json(text)) < 0)
			return error_memory(error);
	}
	return found;
}

/* The definitions in a new registry, as a JSON object by name. */
static int expected_schema(struct buffer *schema, struct error *error)
{
	AUTO_REGISTRY struct registry *fresh = calloc(1, sizeof(*fresh));

	if (!fresh || sqlite3_open(":memory:", &fresh->db) != SQLITE_OK)
		return error_memory(error);
	if (schema_migrate(fresh, error) < 0)
		return -1;
	return sql_bytes(fresh, "SELECT json_group_object(name, sql) FROM sqlite_master", NULL,
			 schema, error);
}

int inventory_check_file(struct registry *registry, json_t *faults, struct error *error)
{
	AUTO_BUFFER struct buffer schema = {0};

	if (collect(registry,
		    "SELECT replace(replace(integrity_check, '*** in database main ***' || char(10),"
		    " ''), char(10), '; ') FROM pragma_integrity_check(20)"
		    " WHERE integrity_check != 'ok'",
		    NULL, faults, error) < 0 ||
	    expected_schema(&schema, error) < 0 ||
	    collect(registry,
		    "SELECT printf('the definition of %s is missing, changed or unknown',"
		    " ifnull(key, name)) FROM json_each(?) FULL JOIN sqlite_master ON name = key"
		    " WHERE value IS NOT sql AND ifnull(key, name) NOT LIKE 'sqlite_stat%'",
		    VALUES(sql_text(buffer_text(&schema))), faults, error) < 0)
		return -1;
	return collect(
		registry,
		"SELECT printf('%d rows of %s refer to missing rows of %s', count(*), \"table\","
		" parent) FROM pragma_foreign_key_check GROUP BY \"table\", parent",
		NULL, faults, error);
}

int inventory_set_seal(struct registry *registry, int64_t secret, const void *seal, size_t size,
		       struct error *error)
{
	if (sql_run(registry, "UPDATE secrets SET sealed_key = ? WHERE id = ?",
		    VALUES(sql_blob(seal, size), sql_int(secret)), error) < 0)
		return -1;
	return 0;
}
