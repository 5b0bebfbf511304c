/* Results on standard output. In tables and lines, control characters are escaped. */
#ifndef REPOTOOL_OUTPUT_H
#define REPOTOOL_OUTPUT_H

#include <jansson.h>
#include <stdbool.h>

#include "common/error.h"

#define COLUMNS_MAX 16

/* A list of these ends with {0}. */
struct column {
	const char *heading;
	const char *field;
};

/* One value on one line. */
int output_json(const json_t *value, struct error *error);

/*
 * An array of objects as an aligned table. Numbers stand to the right, arrays are joined with
 * commas, and what is missing or empty is "-".
 */
int output_table(const json_t *rows, const struct column *columns, struct error *error);

/*
 * The same for rows with a long "id", whose start is the field "short_id". Without columns, JSON.
 */
int output_identified(json_t *rows, const struct column *columns, struct error *error);

/* A table that is printed in pieces. Start with all zeros. Columns widen as they must. */
struct layout {
	bool headed;
	int widths[COLUMNS_MAX];
	bool numeric[COLUMNS_MAX];
};

int output_rows(const json_t *rows, const struct column *columns, struct layout *layout,
		struct error *error);

/* One object, as a "heading: value" line for each of the fields that it has. */
int output_record(const json_t *object, const struct column *columns, struct error *error);

/* Adds the newline. */
void output_line(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* A field of an object, or "" or 0 if it has no such field. */
const char *field_text(const json_t *object, const char *field);
long long field_number(const json_t *object, const char *field);

/* The user's name if it has one, else its number. Lasts until the next call. */
const char *output_user(long long uid);

/* The same for a grantee as the daemon writes it: "UID" or "%GID". */
const char *output_grantee(const char *grantee);

#endif
