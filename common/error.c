#include "common/error.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

__attribute__((format(printf, 3, 0))) static void compose(struct error *error, const char *cause,
							  const char *format, va_list arguments)
{
	/* The arguments may point into the error itself. */
	char text[ERROR_TEXT_MAX];
	int used = vsnprintf(text, sizeof(text), format, arguments);

	if (cause[0] && used >= 0 && (size_t)used < sizeof(text))
		(void)snprintf(text + used, sizeof(text) - (size_t)used, ": %s", cause);
	memcpy(error->text, text, sizeof(text));
}

int error_set(struct error *error, enum error_kind kind, const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	compose(error, "", format, arguments);
	va_end(arguments);
	error->kind = kind;
	return -1;
}

int error_system(struct error *error, const char *format, ...)
{
	char scratch[128];
	const char *cause = strerror_r(errno, scratch, sizeof(scratch));
	va_list arguments;

	va_start(arguments, format);
	compose(error, cause, format, arguments);
	va_end(arguments);
	error->kind = ERROR_FAILED;
	return -1;
}

int error_memory(struct error *error)
{
	return error_set(error, ERROR_FAILED, "out of memory");
}

int error_prefix(struct error *error, const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	compose(error, error->text, format, arguments);
	va_end(arguments);
	return -1;
}

void error_drop_mend(struct error *error)
{
	error->text[strcspn(error->text, ";")] = '\0';
}
