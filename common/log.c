#include "common/log.h"

#include <errno.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <syslog.h>
#include <unistd.h>

#include "common/format.h"

#define LOG_TEXT_MAX 2048

/* The variable is inherited, so it counts only if it names the stream that we have. */
static bool writing_to_journal(void)
{
	const char *named = secure_getenv("JOURNAL_STREAM");
	char ours[48];
	struct stat status;

	if (!named || fstat(STDERR_FILENO, &status) < 0)
		return false;
	(void)snprintf(ours, sizeof(ours), "%ju:%ju", (uintmax_t)status.st_dev,
		       (uintmax_t)status.st_ino);
	return strcmp(named, ours) == 0;
}

__attribute__((format(printf, 2, 0))) static void emit(int priority, const char *format,
						       va_list arguments)
{
	char text[LOG_TEXT_MAX];
	char escaped[LOG_TEXT_MAX];
	int saved = errno;

	(void)vsnprintf(text, sizeof(text), format, arguments);
	format_escape(escaped, sizeof(escaped), text);
	if (writing_to_journal())
		(void)fprintf(stderr, "<%d>%s\n", priority, escaped);
	else
		(void)fprintf(stderr, "%s: %s%s\n", program_invocation_short_name,
			      priority == LOG_WARNING ? "warning: " : "", escaped);
	errno = saved;
}

void log_error(const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	emit(LOG_ERR, format, arguments);
	va_end(arguments);
}

void log_warning(const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	emit(LOG_WARNING, format, arguments);
	va_end(arguments);
}

void log_info(const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	emit(LOG_INFO, format, arguments);
	va_end(arguments);
}
