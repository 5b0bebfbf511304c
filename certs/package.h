/* What the maker and the reader of a package agree on. docs/packages.md describes the format. */
#ifndef CERTS_PACKAGE_H
#define CERTS_PACKAGE_H

#include "certs/bundle.h"

#define PACKAGE_KIND "package"

#define PACKAGE_IMAGE "module.enc"
#define PACKAGE_STUB "stub.a"
#define PACKAGE_MANIFEST "manifest.json"
#define PACKAGE_INTERFACE "module.interface"
#define PACKAGE_LICENSOR "licensor.crt"
#define PACKAGE_SEAL "key-%d.cms"
/* Then a policy's name, and one of the three endings. */
#define PACKAGE_POLICY "policies/%s%s"
#define PACKAGE_TEXT ".policy"
#define PACKAGE_RULING ".ruling"
#define PACKAGE_HOOK ".hook.enc"

struct package {
	struct bundle bundle;
	const char *module, *digest;
	uint32_t version;
	int64_t packed; /* microseconds since 1970 */
	json_t *hosts;	/* each with "name", "key_id" and the number of its "seal" */
	json_t *policies;
};

/* Like bundle_open(). */
int package_open(struct package *package, struct mapping bytes, const char *trusted,
		 struct error *error);
void package_close(struct package *package);

#define AUTO_PACKAGE CLEANUP(package_close)

/* A member that must be there. */
int package_member(const struct package *package, struct mapping *bytes, struct error *error,
		   const char *format, ...) __attribute__((format(printf, 4, 5)));

/*
 * The associated data of an encrypted member. It names the vendor's key, so that nobody can sign
 * the ciphertext anew without the vendor's policy.
 */
int package_binding(const char *signer_id, const char *digest, const char *member,
		    uint8_t binding[DIGEST_SIZE], struct error *error);

#endif
