#include "common/moment.h"

#include <stdbool.h>
#include <stdint.h>
#include <string.h>
#include <strings.h>

#include "common/cleanup.h"
#include "common/format.h"

#define MINUTE 60
#define HOUR (60 * MINUTE)
#define DAY (24 * HOUR)
#define DIGITS "0123456789"
#define SPAN_DIGITS_MAX 9

/* Fewer digits than this could be a year or a date, so they need the "@". */
#define BARE_SECONDS_DIGITS 9

/* Each of these two moves past what it has matched. */
static bool take_word(const char **text, const char *word)
{
	if (strncasecmp(*text, word, strlen(word)) != 0)
		return false;
	*text += strlen(word);
	return true;
}

static bool take_digits(const char **text, size_t count, int *number)
{
	if (strspn(*text, DIGITS) < count)
		return false;
	for (*number = 0; count; count--)
		*number = *number * 10 + *(*text)++ - '0';
	return true;
}

static bool take_clock(const char **text, struct tm *parts)
{
	if (!take_digits(text, 2, &parts->tm_hour) || !take_word(text, ":") ||
	    !take_digits(text, 2, &parts->tm_min))
		return false;
	if (take_word(text, ":") && !take_digits(text, 2, &parts->tm_sec))
		return false;
	if (take_word(text, ".") || take_word(text, ","))
		*text += strspn(*text, DIGITS);
	return true;
}

/* The zone must be the last thing in the text. */
static bool read_zone(const char *text, int *offset)
{
	int sign = *text == '-' ? -1 : 1;
	int minutes = 0;
	int hours = 0;

	if (strcasecmp(text, "Z") != 0 && strcasecmp(text, "UTC") != 0) {
		if (!(take_word(&text, "+") || take_word(&text, "-")) ||
		    !take_digits(&text, 2, &hours))
			return false;
		if ((take_word(&text, ":") || *text) && (!take_digits(&text, 2, &minutes) || *text))
			return false;
	}
	*offset = sign * (hours * HOUR + minutes * MINUTE);
	return hours < 24 && minutes < 60;
}

static bool read_date(const char *text, time_t *moment)
{
	struct tm parts = {.tm_isdst = -1};
	struct tm normal;
	int offset;

	if (!take_digits(&text, 4, &parts.tm_year) || !take_word(&text, "-") ||
	    !take_digits(&text, 2, &parts.tm_mon) || !take_word(&text, "-") ||
	    !take_digits(&text, 2, &parts.tm_mday))
		return false;
	if (*text &&
	    !((take_word(&text, "T") || take_word(&text, " ")) && take_clock(&text, &parts)))
		return false;
	parts.tm_year -= 1900;
	parts.tm_mon -= 1;

	/* timegm() would turn the 30th of February into a day in March. */
	normal = parts;
	*moment = timegm(&normal);
	if (normal.tm_mon != parts.tm_mon || normal.tm_mday != parts.tm_mday ||
	    normal.tm_hour != parts.tm_hour || normal.tm_min != parts.tm_min)
		return false;
	if (!*text) {
		*moment = mktime(&parts);
		return true;
	}
	if (!read_zone(text + (*text == ' '), &offset))
		return false;
	*moment -= offset;
	return true;
}

static bool read_span(const char *text, time_t now, time_t *moment)
{
	static const struct {
		const char *name;
		int seconds;
	} units[] = {{"second", 1},   {"sec", 1},    {"s", 1},		{"minute", MINUTE},
		     {"min", MINUTE}, {"m", MINUTE}, {"hour", HOUR},	{"h", HOUR},
		     {"day", DAY},    {"d", DAY},    {"week", 7 * DAY}, {"w", 7 * DAY}};
	size_t digits;
	int count;

	take_word(&text, "-");
	digits = strspn(text, DIGITS);
	if (!digits || digits > SPAN_DIGITS_MAX || !take_digits(&text, digits, &count))
		return false;
	take_word(&text, " ");
	for (size_t i = 0; i < COUNT_OF(units); i++) {
		if (!take_word(&text, units[i].name))
			continue;
		if (strlen(units[i].name) > 1)
			take_word(&text, "s");
		take_word(&text, " ago");
		*moment = now - (time_t)count * units[i].seconds;
		return !*text;
	}
	return false;
}

static bool read_day(const char *text, time_t now, time_t *moment)
{
	bool yesterday = strcasecmp(text, "yesterday") == 0;
	struct tm today;

	if (!yesterday && strcasecmp(text, "today") != 0)
		return false;
	localtime_r(&now, &today);
	*moment = mktime(&(struct tm){.tm_year = today.tm_year,
				      .tm_mon = today.tm_mon,
				      .tm_mday = today.tm_mday - yesterday,
				      .tm_isdst = -1});
	return true;
}

static bool read_seconds(const char *text, time_t *moment)
{
	uint64_t seconds;

	if ((!take_word(&text, "@") && strlen(text) < BARE_SECONDS_DIGITS) ||
	    !parse_number(text, INT64_MAX, &seconds))
		return false;
	*moment = (time_t)seconds;
	return true;
}

int moment_parse(const char *text, time_t now, time_t *moment, struct error *error)
{
	*moment = now;
	if (strcasecmp(text, "now") == 0 || read_day(text, now, moment) ||
	    read_date(text, moment) || read_seconds(text, moment) || read_span(text, now, moment))
		return 0;
	return error_set(
		error, ERROR_INVALID,
		"\"%s\" is not a time; write it as 2026-03-01, 2026-03-01T14:30:00Z, today or 90m",
		text);
}
