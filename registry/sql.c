#include "registry/sql.h"

#include <stdio.h>
#include <string.h>

#include "common/format.h"
#include "common/json.h"

#define MEND_DAMAGE "run \"repotool verify\", or restore a backup"
#define FIELD_NAME_SIZE 64

struct statement {
	const char *sql;
	sqlite3_stmt *prepared;
};

struct sql_value sql_int(int64_t number)
{
	return (struct sql_value){.type = SQLITE_INTEGER, .number = number};
}

struct sql_value sql_int_or_null(int64_t number)
{
	return (struct sql_value){.type = number ? SQLITE_INTEGER : SQLITE_NULL, .number = number};
}

struct sql_value sql_text(const char *text)
{
	if (!text)
		return (struct sql_value){.type = SQLITE_NULL};
	return (struct sql_value){.type = SQLITE_TEXT, .bytes = text, .size = strlen(text)};
}

struct sql_value sql_blob(const void *bytes, size_t size)
{
	return (struct sql_value){.type = SQLITE_BLOB, .bytes = bytes ? bytes : "", .size = size};
}

int sql_failure(sqlite3 *db, struct error *error)
{
	switch (sqlite3_errcode(db)) {
	case SQLITE_NOMEM:
		return error_memory(error);
	case SQLITE_CORRUPT:
	case SQLITE_NOTADB:
		return error_set(error, ERROR_DAMAGED, "the registry is damaged: %s; " MEND_DAMAGE,
				 sqlite3_errmsg(db));
	case SQLITE_FULL:
		return error_set(error, ERROR_FAILED,
				 "the registry's disk is full; free some space and try again");
	case SQLITE_IOERR:
	case SQLITE_CANTOPEN:
		return error_set(error, ERROR_FAILED, "the registry failed: %s: %s",
				 sqlite3_errmsg(db), strerror(sqlite3_system_errno(db)));
	default:
		return error_set(error, ERROR_FAILED, "the registry failed: %s",
				 sqlite3_errmsg(db));
	}
}

static int bad_record(struct error *error)
{
	return error_set(error, ERROR_DAMAGED,
			 "the registry is damaged: a record is missing or malformed; " MEND_DAMAGE);
}

static sqlite3_stmt *prepare(struct registry *registry, const char *sql, struct error *error)
{
	const struct statement *known = (const void *)registry->statements.data;
	struct statement fresh = {.sql = sql};

	for (size_t i = 0; i < registry->statements.size / sizeof(*known); i++) {
		if (known[i].sql == sql)
			return known[i].prepared;
	}
	if (sqlite3_prepare_v3(registry->db, sql, -1, SQLITE_PREPARE_PERSISTENT, &fresh.prepared,
			       NULL) != SQLITE_OK) {
		sql_failure(registry->db, error);
		return NULL;
	}
	buffer_add(&registry->statements, &fresh, sizeof(fresh));
	if (buffer_check(&registry->statements, error) < 0) {
		registry->statements.failure = 0; /* the next query may have more luck */
		sqlite3_finalize(fresh.prepared);
		return NULL;
	}
	return fresh.prepared;
}

void sql_forget_statements(struct registry *registry)
{
	const struct statement *known = (const void *)registry->statements.data;

	for (size_t i = 0; i < registry->statements.size / sizeof(*known); i++)
		sqlite3_finalize(known[i].prepared);
	buffer_free(&registry->statements);
}

static int bind_value(sqlite3_stmt *rows, int place, const struct sql_value *value)
{
	switch (value->type) {
	case SQLITE_INTEGER:
		return sqlite3_bind_int64(rows, place, value->number);
	case SQLITE_TEXT:
		return sqlite3_bind_text64(rows, place, value->bytes, value->size, SQLITE_STATIC,
					   SQLITE_UTF8);
	case SQLITE_BLOB:
		return sqlite3_bind_blob64(rows, place, value->bytes, value->size, SQLITE_STATIC);
	default:
		return sqlite3_bind_null(rows, place);
	}
}

sqlite3_stmt *sql_query(struct registry *registry, const char *sql, const struct sql_value *values,
			struct error *error)
{
	AUTO_ROWS sqlite3_stmt *rows = prepare(registry, sql, error);

	for (int i = 0; rows && values && values[i].type; i++) {
		if (bind_value(rows, i + 1, &values[i]) != SQLITE_OK) {
			sql_failure(registry->db, error);
			return NULL;
		}
	}
	return TAKE(rows);
}

void sql_done(sqlite3_stmt **rows)
{
	if (!*rows)
		return;
	sqlite3_reset(*rows);
	sqlite3_clear_bindings(*rows);
	*rows = NULL;
}

int sql_next(sqlite3_stmt *rows, struct error *error)
{
	if (!rows)
		return -1;
	switch (sqlite3_step(rows)) {
	case SQLITE_ROW:
		return 1;
	case SQLITE_DONE:
		return 0;
	default:
		return sql_failure(sqlite3_db_handle(rows), error);
	}
}

int sql_run(struct registry *registry, const char *sql, const struct sql_value *values,
	    struct error *error)
{
	AUTO_ROWS sqlite3_stmt *rows = sql_query(registry, sql, values, error);

	return sql_next(rows, error) < 0 ? -1 : sqlite3_changes(registry->db);
}

int64_t sql_insert(struct registry *registry, const char *sql, const struct sql_value *values,
		   struct error *error)
{
	if (sql_run(registry, sql, values, error) < 0)
		return -1;
	return sqlite3_last_insert_rowid(registry->db);
}

int64_t sql_number(struct registry *registry, const char *sql, const struct sql_value *values,
		   struct error *error)
{
	AUTO_ROWS sqlite3_stmt *rows = sql_query(registry, sql, values, error);
	int found = sql_next(rows, error);
	int64_t number;

	if (found <= 0)
		return found;
	number = sqlite3_column_int64(rows, 0);
	return number < 0 ? bad_record(error) : number;
}

/* Never NULL for an empty value, so that NULL can mean no memory. */
static const void *column_contents(sqlite3_stmt *rows, int column, size_t *size)
{
	const void *bytes = sqlite3_column_blob(rows, column);

	if (!bytes && sqlite3_errcode(sqlite3_db_handle(rows)) == SQLITE_NOMEM)
		return NULL;
	*size = (size_t)sqlite3_column_bytes(rows, column);
	return bytes ? bytes : "";
}

int sql_bytes(struct registry *registry, const char *sql, const struct sql_value *values,
	      struct buffer *bytes, struct error *error)
{
	AUTO_ROWS sqlite3_stmt *rows = sql_query(registry, sql, values, error);
	int found = sql_next(rows, error);
	const void *contents;
	size_t size;

	if (found <= 0)
		return found < 0 ? -1 : bad_record(error);
	contents = column_contents(rows, 0, &size);
	if (!contents)
		return error_memory(error);
	buffer_add(bytes, contents, size);
	return buffer_check(bytes, error);
}

int sql_column_text(sqlite3_stmt *rows, int column, char *to, size_t room, struct error *error)
{
	size_t size;
	const char *text = column_contents(rows, column, &size);

	if (!text)
		return error_memory(error);
	snprintf(to, room, "%.*s", (int)size, text);
	return 0;
}

int sql_column_bytes(sqlite3_stmt *rows, int column, void *to, size_t size, struct error *error)
{
	size_t found;
	const void *bytes = column_contents(rows, column, &found);

	if (!bytes)
		return error_memory(error);
	if (found != size)
		return bad_record(error);
	memcpy(to, bytes, size);
	return 0;
}

static json_t *column_json(sqlite3_stmt *rows, int column, const char *suffix)
{
	const char *text;

	if (strcmp(suffix, ":bool") == 0)
		return json_boolean(sqlite3_column_int64(rows, column));
	if (sqlite3_column_type(rows, column) == SQLITE_INTEGER)
		return json_integer(sqlite3_column_int64(rows, column));
	text = (const char *)sqlite3_column_text(rows, column);
	if (text && strcmp(suffix, ":json") == 0)
		return parse_json(text, strlen(text), &(struct error){0});
	return format_json(text);
}

static json_t *row_object(sqlite3_stmt *rows)
{
	json_auto_t *object = json_object();

	for (int column = 0; column < sqlite3_column_count(rows); column++) {
		char field[FIELD_NAME_SIZE] = "";
		const char *name;
		size_t length;

		if (sqlite3_column_type(rows, column) == SQLITE_NULL)
			continue;
		name = sqlite3_column_name(rows, column);
		if (!name)
			return NULL;
		length = strcspn(name, ":");
		strncat(field, name, length < sizeof(field) ? length : sizeof(field) - 1);
		if (json_object_set_new(object, field, column_json(rows, column, name + length)) <
		    0)
			return NULL;
	}
	return TAKE(object);
}

json_t *sql_objects(struct registry *registry, const char *sql, const struct sql_value *values,
		    struct error *error)
{
	AUTO_ROWS sqlite3_stmt *rows = sql_query(registry, sql, values, error);
	json_auto_t *objects = json_array();
	int found = objects ? 1 : error_memory(error);

	while (found > 0) {
		found = sql_next(rows, error);
		if (found > 0 && json_array_append_new(objects, row_object(rows)) < 0)
			found = error_memory(error);
	}
	return found < 0 ? NULL : TAKE(objects);
}

json_t *sql_object(struct registry *registry, const char *sql, const struct sql_value *values,
		   struct error *error)
{
	json_auto_t *objects = sql_objects(registry, sql, values, error);

	if (objects && !json_array_size(objects))
		bad_record(error);
	return json_incref(json_array_get(objects, 0));
}
