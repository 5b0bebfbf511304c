#include "registry/counts.h"

#include "common/format.h"
#include "registry/sql.h"

#define COUNT_MAX ((UINT64_C(1) << 53) - 1)

static uint64_t capped_sum(uint64_t a, uint64_t b)
{
	return a < COUNT_MAX && b < COUNT_MAX - a ? a + b : COUNT_MAX;
}

void counts_sum(struct call_count *sum, const struct call_count *more)
{
	sum->permitted = capped_sum(sum->permitted, more->permitted);
	sum->denied = capped_sum(sum->denied, more->denied);
}

int counts_add(struct registry *registry, const struct version *version,
	       const struct call_count *counts, struct error *error)
{
	for (uint32_t i = 0; i < version->function_count; i++) {
		struct call_count count = {0};

		counts_sum(&count, &counts[i]);
		if ((count.permitted || count.denied) &&
		    sql_run(registry,
			    "UPDATE functions SET permitted = min(permitted + ?1, ?3),"
			    " denied = min(denied + ?2, ?3) WHERE version = ?4 AND number = ?5",
			    VALUES(sql_int((int64_t)count.permitted),
				   sql_int((int64_t)count.denied), sql_int(COUNT_MAX),
				   sql_int(version->id), sql_int(i)),
			    error) < 0)
			return -1;
	}
	return 0;
}

/* Takes over the name. Rows come sorted, so an earlier one with the same name is the last. */
static int append_count(json_t *list, json_t *name, struct call_count count)
{
	size_t size = json_array_size(list);
	const json_t *last = json_array_get(list, size - 1);

	if (json_equal(json_object_get(last, "function"), name)) {
		counts_sum(&count,
			   &(struct call_count){
				   (uint64_t)json_integer_value(json_object_get(last, "permitted")),
				   (uint64_t)json_integer_value(json_object_get(last, "denied"))});
		json_array_remove(list, size - 1);
	}
	return json_array_append_new(list, json_pack("{s:o,s:I,s:I}", "function", name, "permitted",
						     (json_int_t)count.permitted, "denied",
						     (json_int_t)count.denied));
}

json_t *counts_list(struct registry *registry, const struct version *version,
		    const struct call_count *counts, struct error *error)
{
	AUTO_ROWS sqlite3_stmt *rows = sql_query(
		registry,
		"SELECT number, permitted, denied, name FROM functions WHERE version = ? ORDER BY name",
		VALUES(sql_int(version->id)), error);
	json_auto_t *list = json_array();
	int found = list ? 1 : error_memory(error);

	while (found > 0 && (found = sql_next(rows, error)) > 0) {
		uint64_t number = (uint64_t)sqlite3_column_int64(rows, 0);
		struct call_count count = {(uint64_t)sqlite3_column_int64(rows, 1),
					   (uint64_t)sqlite3_column_int64(rows, 2)};

		if (number < version->function_count)
			counts_sum(&count, &counts[number]);
		if ((count.permitted || count.denied) &&
		    append_count(list, format_json((const char *)sqlite3_column_text(rows, 3)),
				 count) < 0)
			found = error_memory(error);
	}
	return found < 0 ? NULL : TAKE(list);
}
