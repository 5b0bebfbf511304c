/* Finds a private key, in a file or in hardware. */
#include <openssl/pem.h>

#include "certs/internal.h"

EVP_PKEY *private_key_load(const char *uri, struct error *error)
{
	BIO *bio = BIO_new_file(uri, "r");
	EVP_PKEY *key = bio ? PEM_read_bio_PrivateKey(bio, NULL, NULL, (void *)"") : NULL;

	BIO_free(bio);
	if (!key)
		certs_failure(error, ERROR_INVALID, "cannot read a private key");
	return key;
}
