/*
 * Messages on standard error, one line and one write each, with control characters escaped.
 * When standard error is the journal, a line carries its priority instead of the program's name.
 */
#ifndef COMMON_LOG_H
#define COMMON_LOG_H

void log_error(const char *format, ...) __attribute__((format(printf, 1, 2)));
void log_warning(const char *format, ...) __attribute__((format(printf, 1, 2)));
void log_info(const char *format, ...) __attribute__((format(printf, 1, 2)));

#endif
