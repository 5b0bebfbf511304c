/*
 * The one way to report a failure, from where it happens to the user's terminal.
 *
 * A function that can fail takes a struct error last, and returns -1 or NULL after filling it.
 * The text names the cause and then, after a semicolon, the mend.
 */
#ifndef COMMON_ERROR_H
#define COMMON_ERROR_H

#define ERROR_TEXT_MAX 1024

/* What a caller may want to tell apart. The daemon maps each to a Varlink error. */
enum error_kind {
	ERROR_FAILED,
	ERROR_INVALID,
	ERROR_NOT_FOUND,
	ERROR_DENIED,
	ERROR_CONFLICT,
	ERROR_LIMIT,
	ERROR_DAMAGED,
};

struct error {
	enum error_kind kind;
	char text[ERROR_TEXT_MAX];
};

/* Each of these returns -1, so that a caller can write "return error_set(...)". */
int error_set(struct error *error, enum error_kind kind, const char *format, ...)
	__attribute__((format(printf, 3, 4)));

/* ERROR_FAILED, with ": " and the text of errno after the message. */
int error_system(struct error *error, const char *format, ...)
	__attribute__((format(printf, 2, 3)));

/* ERROR_FAILED, for an allocation that failed. */
int error_memory(struct error *error);

/* Puts the message and ": " before the text that is there. */
int error_prefix(struct error *error, const char *format, ...)
	__attribute__((format(printf, 2, 3)));

/* Cuts the text at its semicolon, for a caller that knows a better mend. */
void error_drop_mend(struct error *error);

#endif
