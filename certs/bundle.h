/*
 * A bundle: files that a vendor has signed, as a tar file. Its first member, contents.json, has the
 * SHA-256 of each of the others; the second, contents.sig, is a detached CMS signature of the
 * first. A package is one, and so is a repository's index.
 */
#ifndef CERTS_BUNDLE_H
#define CERTS_BUNDLE_H

#include <jansson.h>

#include "certs/certificate.h"
#include "certs/identity.h"
#include "common/tar.h"

#define BUNDLE_FORMAT 1
#define BUNDLE_MEMBERS_MAX 1024

struct bundle {
	json_t *contents;
	struct certificate_summary signer;
	char anchor_id[DIGEST_TEXT_SIZE]; /* the trusted key that its chain leads to */
	struct tar_member *members;	  /* they borrow the bundle's bytes */
	size_t count;
};

#define AUTO_BUNDLE CLEANUP(bundle_close)

/* Adds "kind", "format" and "files" to the contents. */
int bundle_write(const struct identity *signer, const char *kind, json_t *contents,
		 const struct tar_member *members, size_t count, struct buffer *bytes,
		 struct error *error);

/* Does a file begin as a bundle does? */
bool bundle_recognize(const void *bytes, size_t size);

/*
 * Fills a zeroed bundle, checking the signature before anything that it covers is parsed. trusted
 * is PEM; if it is NULL, any signer will do. Close the bundle even if this fails.
 */
int bundle_open(struct bundle *bundle, const char *kind, struct mapping bytes, const char *trusted,
		struct error *error);
void bundle_close(struct bundle *bundle);

/* NULL if there is none of that name. */
const struct mapping *bundle_member(const struct bundle *bundle, const char *name);

#endif
