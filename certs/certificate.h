/*
 * Certificates as people have them, and as the rest of the product sees them: PEM, and a summary.
 */
#ifndef CERTS_CERTIFICATE_H
#define CERTS_CERTIFICATE_H

#include <stdint.h>

#include "certs/digest.h"
#include "common/buffer.h"

#define CERTIFICATE_NAME_SIZE 128
#define CERTIFICATE_NEVER INT64_C(253402300799) /* the end of the year 9999 */

struct certificate_summary {
	char name[CERTIFICATE_NAME_SIZE]; /* the common name, printable */
	char key_id[DIGEST_TEXT_SIZE];
	int64_t from, until;
	bool may_issue;
};

/*
 * Appends the certificates in a file as clean PEM, the one that issued none of the others first.
 * It may be DER, or PEM in any encoding and with text around it.
 */
int certificate_read(const void *bytes, size_t size, struct buffer *pem, struct error *error);

/* The same for a path, or "-". Errors name it. */
int certificate_read_file(const char *path, struct buffer *pem, struct error *error);

/* Appends only the first of these PEM certificates. */
int certificate_read_first(const char *chain, struct buffer *pem,
			   struct certificate_summary *summary, struct error *error);

/* Of the first certificate. */
int certificate_summarize(const char *pem, struct certificate_summary *summary,
			  struct error *error);

/* As in "2027-03-01 23:59:59 UTC". */
struct certificate_date {
	char text[32];
} certificate_date(int64_t moment);

#endif
