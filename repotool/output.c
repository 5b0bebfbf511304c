#include "repotool/output.h"

#include <grp.h>
#include <locale.h>
#include <pwd.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <wchar.h>

#include "common/buffer.h"
#include "common/format.h"

#define COLUMN_GAP 2
#define LINE_SIZE 8192

/* A longer cell pushes the rest of its own row aside, rather than widen every row. */
#define COLUMN_WIDTH_MAX 130

const char *field_text(const json_t *object, const char *field)
{
	const char *text = json_string_value(json_object_get(object, field));

	return text ? text : "";
}

long long field_number(const json_t *object, const char *field)
{
	return json_integer_value(json_object_get(object, field));
}

const char *output_user(long long uid)
{
	static char name[256];
	static long long named = -1;
	const struct passwd *account;

	if (uid == named)
		return name;
	named = uid;
	account = getpwuid((uid_t)uid);
	if (account)
		snprintf(name, sizeof(name), "%s", account->pw_name);
	else
		snprintf(name, sizeof(name), "%lld", uid);
	return name;
}

const char *output_grantee(const char *grantee)
{
	static char name[256];
	bool is_group = grantee[0] == '%';
	const struct group *group;
	uint64_t id;

	if (!parse_number(grantee + is_group, UINT32_MAX, &id))
		return grantee;
	if (!is_group)
		return output_user((long long)id);
	group = getgrgid((gid_t)id);
	if (!group)
		return grantee;
	snprintf(name, sizeof(name), "%%%s", group->gr_name);
	return name;
}

int output_json(const json_t *value, struct error *error)
{
	/* ASCII, because UTF-8 has control characters that JSON lets through. */
	AUTO_FREE char *text = json_dumps(value, JSON_ENSURE_ASCII | JSON_ENCODE_ANY);

	if (!text)
		return error_memory(error);
	puts(text);
	return 0;
}

void output_line(const char *format, ...)
{
	char text[LINE_SIZE];
	char escaped[LINE_SIZE];
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(text, sizeof(text), format, arguments);
	va_end(arguments);
	format_escape(escaped, sizeof(escaped), text);
	puts(escaped);
}

static void add_scalar(struct buffer *cells, const json_t *value)
{
	if (json_is_integer(value)) {
		buffer_printf(cells, "%lld", json_integer_value(value));
	} else if (json_is_boolean(value)) {
		buffer_add_text(cells, json_is_true(value) ? "yes" : "no");
	} else if (json_is_string(value)) {
		size_t room = 4 * json_string_length(value) + 1;
		char *place = buffer_reserve(cells, room);

		if (!place)
			return;
		format_escape(place, room, json_string_value(value));
		buffer_commit(cells, strlen(place));
	}
}

/* Appends the text of a value and a NUL. */
static void add_cell(struct buffer *cells, const json_t *value)
{
	size_t start = cells->size;

	add_scalar(cells, value);
	for (size_t i = 0; i < json_array_size(value); i++) {
		buffer_add_text(cells, i ? "," : "");
		add_scalar(cells, json_array_get(value, i));
	}
	buffer_add_text(cells, cells->size == start ? "-" : "");
	buffer_extend(cells, 1);
}

/* How many places UTF-8 takes on a terminal, whatever the user's locale. */
static int display_width(const char *text)
{
	static locale_t utf8;
	const char *end = text + strlen(text);
	mbstate_t state = {0};
	locale_t previous;
	int width = 0;

	if (!utf8)
		utf8 = newlocale(LC_CTYPE_MASK, "C.UTF-8", NULL);
	previous = uselocale(utf8);
	while (text < end) {
		wchar_t character = L'?';
		ssize_t length = (ssize_t)mbrtowc(&character, text, (size_t)(end - text), &state);

		text += length > 0 ? length : 1;
		width += wcwidth(character) < 0 ? 1 : wcwidth(character);
	}
	uselocale(previous);
	return width;
}

/* Cells are strings, row after row. */
static void widen(struct layout *layout, struct reader cells, size_t column_count)
{
	for (size_t i = 0; cells.left; i = (i + 1) % column_count) {
		int width = display_width(reader_text(&cells));

		if (width > layout->widths[i] && width <= COLUMN_WIDTH_MAX)
			layout->widths[i] = width;
	}
}

static void print_cells(const struct layout *layout, struct reader cells, size_t column_count)
{
	for (size_t i = 0; cells.left; i = (i + 1) % column_count) {
		const char *cell = reader_text(&cells);
		int spare = layout->widths[i] - display_width(cell);
		int before = layout->numeric[i] && spare > 0 ? spare : 0;
		int after = !layout->numeric[i] && spare > 0 ? spare : 0;

		if (i + 1 == column_count)
			printf("%*s%s\n", before, "", cell);
		else
			printf("%*s%s%*s", before, "", cell, after + COLUMN_GAP, "");
	}
}

int output_rows(const json_t *rows, const struct column *columns, struct layout *layout,
		struct error *error)
{
	AUTO_BUFFER struct buffer cells = {0};
	size_t count = 1;

	while (count < COLUMNS_MAX && columns[count].heading)
		count++;
	for (size_t i = 0; i < count && !layout->headed; i++)
		buffer_add(&cells, columns[i].heading, strlen(columns[i].heading) + 1);
	layout->headed = true;
	for (size_t row = 0; row < json_array_size(rows); row++) {
		for (size_t i = 0; i < count; i++) {
			json_t *value =
				json_object_get(json_array_get(rows, row), columns[i].field);

			layout->numeric[i] |= json_is_integer(value);
			add_cell(&cells, value);
		}
	}
	if (buffer_check(&cells, error) < 0)
		return -1;
	widen(layout, reader_of(cells.data, cells.size), count);
	print_cells(layout, reader_of(cells.data, cells.size), count);
	return 0;
}

int output_table(const json_t *rows, const struct column *columns, struct error *error)
{
	return output_rows(rows, columns, &(struct layout){0}, error);
}

int output_record(const json_t *object, const struct column *columns, struct error *error)
{
	size_t width = 0;

	for (const struct column *column = columns; column->heading; column++) {
		if (strlen(column->heading) > width)
			width = strlen(column->heading);
	}
	for (const struct column *column = columns; column->heading; column++) {
		const json_t *value = json_object_get(object, column->field);
		AUTO_BUFFER struct buffer cell = {0};

		if (!value)
			continue;
		add_cell(&cell, value);
		if (buffer_check(&cell, error) < 0)
			return -1;
		printf("%s:%*s %s\n", column->heading, (int)(width - strlen(column->heading)), "",
		       buffer_text(&cell));
	}
	return 0;
}

int output_identified(json_t *rows, const struct column *columns, struct error *error)
{
	if (!columns)
		return output_json(rows, error);
	for (size_t i = 0; i < json_array_size(rows); i++) {
		json_t *row = json_array_get(rows, i);

		if (json_object_set_new(row, "short_id",
					json_sprintf("%.16s", field_text(row, "id"))) < 0)
			return error_memory(error);
	}
	return output_table(rows, columns, error);
}
