#include <openssl/err.h>

#include "certs/internal.h"

int certs_failure(struct error *error, enum error_kind kind, const char *what)
{
	/* The first entry is the cause; the later ones only say who passed it on. */
	const char *reason = ERR_reason_error_string(ERR_peek_error());

	error_set(error, kind, "%s%s%s", what, reason ? ": " : "", reason ? reason : "");
	ERR_clear_error();
	return -1;
}
