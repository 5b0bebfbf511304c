#include "registry/audit.h"

#include <time.h>

#include "common/bounds.h"
#include "registry/name.h"
#include "registry/sql.h"

#define PAGE_RECORDS 1000
#define PAGE_SCAN 50000

int64_t audit_now(void)
{
	struct timespec now;

	clock_gettime(CLOCK_REALTIME, &now);
	return now.tv_sec * INT64_C(1000000) + now.tv_nsec / 1000;
}

static const char *key_of(const char *module, char key[NAME_SIZE])
{
	if (!module)
		return NULL;
	name_key(module, key);
	return key;
}

int audit_add(struct registry *registry, const struct audit_record *record, int64_t keep,
	      struct error *error)
{
	int64_t last = sql_number(registry, "SELECT max(serial) FROM audit WHERE is_change = ?",
				  VALUES(sql_int(record->is_change)), error);
	int64_t function = record->has_function_number ? (int64_t)record->function_number : -1;
	char key[NAME_SIZE];

	if (last < 0 ||
	    sql_run(registry,
		    "INSERT INTO audit (is_change, serial, time, event, uid, pid, module_key, module,"
		    " version, policy, line, detail, function)"
		    " VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8, ?9, ?10, ?11, substr(?12, 1, ?15),"
		    " substr(ifnull(?13, (SELECT f.name FROM modules m"
		    "   JOIN versions v ON v.module = m.id JOIN functions f ON f.version = v.id"
		    "   WHERE m.key = ?7 AND v.number = ?9 AND f.number = ?14)), 1, ?15))",
		    VALUES(sql_int(record->is_change), sql_int(last + 1), sql_int(record->time),
			   sql_text(record->event), sql_int(record->uid),
			   sql_int_or_null(record->pid), sql_text(key_of(record->module, key)),
			   sql_text(record->module), sql_int_or_null(record->version),
			   sql_text(record->policy), sql_int_or_null(record->line),
			   sql_text(record->detail), sql_text(record->function), sql_int(function),
			   sql_int(LIMIT_REASON_SIZE)),
		    error) < 0 ||
	    sql_run(registry, "DELETE FROM audit WHERE is_change = ? AND serial <= ?",
		    VALUES(sql_int(record->is_change), sql_int(last + 1 - keep)), error) < 0)
		return -1;
	return 0;
}

/* The id that the page starts from, or 0 if there is nothing to read. */
static int64_t first_id(struct registry *registry, const struct audit_page *page,
			struct error *error)
{
	/* The clock can step back, so any page may have older records to skip. */
	return sql_number(registry,
			  "SELECT max(CASE WHEN time >= ?2 THEN id ELSE (SELECT min(id) FROM audit"
			  "  INDEXED BY audit_by_time WHERE time >= ?2 AND id > ?1) END)"
			  " FROM (SELECT id, time FROM audit WHERE id > ?1 ORDER BY id LIMIT 1)",
			  VALUES(sql_int(page->cursor), sql_int(page->since)), error);
}

json_t *audit_read(struct registry *registry, struct audit_page *page, struct error *error)
{
	int64_t newest = sql_number(registry, "SELECT max(id) FROM audit", NULL, error);
	int64_t first = newest < 0 ? -1 : first_id(registry, page, error);
	int64_t last = first > 0 && newest - first > PAGE_SCAN ? first + PAGE_SCAN : newest;
	char key[NAME_SIZE];
	json_t *records;

	if (first < 0)
		return NULL;
	records = sql_objects(
		registry,
		"SELECT id, strftime('%Y-%m-%dT%H:%M:%SZ', time / 1000000, 'unixepoch') AS time,"
		" event, uid, pid, module, version, policy, function, line,"
		" CASE WHEN line NOT NULL THEN printf('policy \"%s\", line %d', policy, line)"
		"  WHEN event = 'deny' THEN printf('policy \"%s\", no rule', policy) END AS rule,"
		" detail AS reason FROM audit NOT INDEXED WHERE id BETWEEN ?1 AND ?2"
		" AND audit.time >= ?3 AND (?4 IS NULL OR module_key = ?4)"
		" AND (?6 = 0 OR ifnull(version, ?6) = ?6) ORDER BY id LIMIT ?5",
		VALUES(sql_int_or_null(first), sql_int(last), sql_int(page->since),
		       sql_text(key_of(page->module, key)), sql_int(PAGE_RECORDS),
		       sql_int(page->version)),
		error);
	if (json_array_size(records) == PAGE_RECORDS)
		last = json_integer_value(
			json_object_get(json_array_get(records, PAGE_RECORDS - 1), "id"));
	page->cursor = last;
	page->more = last < newest;
	return records;
}
