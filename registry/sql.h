/* Prepared statements and their results, for the files of this folder only. */
#ifndef REGISTRY_SQL_H
#define REGISTRY_SQL_H

#include <jansson.h>
#include <sqlite3.h>
#include <stdint.h>

#include "common/buffer.h"
#include "common/error.h"
#include "registry/registry.h"

struct registry {
	sqlite3 *db;
	struct buffer statements; /* prepared so far */
};

/* A value for a parameter. Its bytes are borrowed until the statement is done. */
struct sql_value {
	int type; /* SQLITE_INTEGER and so on; 0 ends a list */
	int64_t number;
	const void *bytes;
	size_t size;
};

#define VALUES(...) ((const struct sql_value[]){__VA_ARGS__, {0}})

struct sql_value sql_int(int64_t number);
struct sql_value sql_int_or_null(int64_t number); /* NULL for 0 */
struct sql_value sql_text(const char *text);	  /* NULL for NULL */
struct sql_value sql_blob(const void *bytes, size_t size);

/* Reports the connection's last error. */
int sql_failure(sqlite3 *db, struct error *error);

/*
 * Starts a query. Statements are cached by the address of their text, so it must be a literal,
 * and one query can't be nested in itself. Keep the result in an AUTO_ROWS variable.
 */
sqlite3_stmt *sql_query(struct registry *registry, const char *sql, const struct sql_value *values,
			struct error *error);
void sql_done(sqlite3_stmt **rows);
#define AUTO_ROWS CLEANUP(sql_done)

/* Returns 1 for a row, 0 at the end, or -1, which it also does if sql_query() gave NULL. */
int sql_next(sqlite3_stmt *rows, struct error *error);

/* Runs a statement without results. Returns the number of rows that it changed. */
int sql_run(struct registry *registry, const char *sql, const struct sql_value *values,
	    struct error *error);

/* Runs an INSERT, and returns the new row's id. */
int64_t sql_insert(struct registry *registry, const char *sql, const struct sql_value *values,
		   struct error *error);

/* The first column of the first row, which must not be negative; 0 for NULL or no row. */
int64_t sql_number(struct registry *registry, const char *sql, const struct sql_value *values,
		   struct error *error);

/* Appends the first column of the first row. A missing row is ERROR_DAMAGED. */
int sql_bytes(struct registry *registry, const char *sql, const struct sql_value *values,
	      struct buffer *bytes, struct error *error);

/*
 * The rows as an array of objects, whose fields are the columns that are not NULL. A column
 * called "name:bool" gives a boolean, and one called "name:json" is parsed.
 */
json_t *sql_objects(struct registry *registry, const char *sql, const struct sql_value *values,
		    struct error *error);

/* The same for a query that has one row. A missing row is ERROR_DAMAGED. */
json_t *sql_object(struct registry *registry, const char *sql, const struct sql_value *values,
		   struct error *error);

/* These copy a column of the current row. Text is cut short; bytes must have exactly this size. */
int sql_column_text(sqlite3_stmt *rows, int column, char *to, size_t room, struct error *error);
int sql_column_bytes(sqlite3_stmt *rows, int column, void *to, size_t size, struct error *error);

/* ISO 8601 for a column of seconds since 1970. */
#define SQL_TIME(column) "strftime('%Y-%m-%dT%H:%M:%SZ', " column ", 'unixepoch')"

/* Does the column begin with the first parameter, and is that long enough to be meant as an id? */
#define SQL_ID_IS(column) "(length(?1) >= 4 AND substr(" column ", 1, length(?1)) = lower(?1))"

void sql_forget_statements(struct registry *registry);

#endif
