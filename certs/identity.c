#include "certs/identity.h"

#include <limits.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include <openssl/err.h>
#include <openssl/pem.h>
#include <openssl/x509v3.h>

#include "certs/internal.h"
#include "certs/secret.h"

char *certs_bio_text(BIO *bio)
{
	char *bytes;
	long size = BIO_get_mem_data(bio, &bytes);

	return size > 0 ? strndup(bytes, (size_t)size) : NULL;
}

X509 *certificate_parse(const char *pem, struct error *error)
{
	BIO *bio = BIO_new_mem_buf(pem, -1);
	X509 *certificate = bio ? PEM_read_bio_X509(bio, NULL, NULL, NULL) : NULL;

	BIO_free(bio);
	/* OpenSSL reads the extensions at their first use, and remembers a failure for ever. */
	if (certificate && X509_get0_pubkey(certificate) &&
	    X509_check_purpose(certificate, -1, 0) == 1)
		return certificate;
	X509_free(certificate);
	certs_failure(error, ERROR_DAMAGED, "cannot read the certificate");
	return NULL;
}

int certificate_key_id(const char *certificate, char id[DIGEST_TEXT_SIZE], struct error *error)
{
	X509 *parsed = certificate_parse(certificate, error);
	uint8_t digest[DIGEST_SIZE];
	bool ok;

	if (!parsed)
		return -1;
	ok = X509_pubkey_digest(parsed, EVP_sha256(), digest, NULL);
	X509_free(parsed);
	if (!ok)
		return certs_failure(error, ERROR_FAILED, "cannot hash the certificate's key");
	digest_text(digest, id);
	return 0;
}

static char *self_signed_pem(const struct private_key *key, struct error *error)
{
	char machine[HOST_NAME_MAX + 1] = "";
	struct certificate_form form = {.unit = "SecModule host",
					.name = machine,
					.key = key->pair,
					.until = CERTIFICATE_NEVER};
	AUTO_BUFFER struct buffer pem = {0};

	if (gethostname(machine, sizeof(machine)) < 0 || !machine[0])
		form.name = "localhost";
	return certificate_issue(&form, NULL, key, &pem, error) < 0 ? NULL : (char *)TAKE(pem.data);
}

int identity_certify(struct identity *identity, const char *certificate, struct error *error)
{
	if (!certificate)
		identity->certificate_pem = self_signed_pem(&identity->key, error);
	else if (!(identity->certificate_pem = strdup(certificate)))
		error_system(error, "cannot keep the certificate");
	if (!identity->certificate_pem)
		return -1;
	identity->certificate = certificate_parse(identity->certificate_pem, error);
	if (!identity->certificate ||
	    certificate_key_id(identity->certificate_pem, identity->key_id, error) < 0)
		return -1;
	if (EVP_PKEY_eq(X509_get0_pubkey(identity->certificate), identity->key.pair) != 1) {
		ERR_clear_error();
		return error_set(error, ERROR_CONFLICT, "the key is not the certificate's");
	}
	if (identity->key.library && EVP_PKEY_is_a(identity->key.pair, "EC"))
		return tpm_proxy_make(&identity->key, X509_get0_pubkey(identity->certificate),
				      error);
	return 0;
}

static int generate(struct private_key *key, struct error *error)
{
	key->pair = EVP_PKEY_Q_keygen(NULL, NULL, "EC", "P-256");
	return key->pair ? 0 : certs_failure(error, ERROR_FAILED, "cannot generate a key");
}

static struct identity *identity_new(const char *uri, const char *certificate, struct error *error)
{
	struct identity *identity = calloc(1, sizeof(*identity));

	if (!identity) {
		error_system(error, "cannot keep the key");
		return NULL;
	}
	if ((uri ? private_key_load(&identity->key, uri, error) : generate(&identity->key, error)) <
		    0 ||
	    identity_certify(identity, certificate, error) < 0) {
		identity_free(identity);
		return NULL;
	}
	return identity;
}

struct identity *identity_generate(struct error *error)
{
	return identity_new(NULL, NULL, error);
}

struct identity *identity_load(const char *uri, const char *certificate, struct error *error)
{
	return identity_new(uri, certificate, error);
}

void identity_free(struct identity *identity)
{
	if (!identity)
		return;
	private_key_close(&identity->key);
	X509_free(identity->certificate);
	free(identity->certificate_pem);
	free(identity);
}

const char *identity_certificate(const struct identity *identity)
{
	return identity->certificate_pem;
}

const char *identity_key_id(const struct identity *identity)
{
	return identity->key_id;
}

char *identity_private_pem(const struct identity *identity, size_t *size, struct error *error)
{
	BIO *bio = BIO_new(BIO_s_secmem());
	char *bytes, *pem = NULL;

	if (bio && PEM_write_bio_PrivateKey(bio, identity->key.pair, NULL, NULL, 0, NULL, NULL)) {
		*size = (size_t)BIO_get_mem_data(bio, &bytes);
		pem = secret_alloc(*size, error);
		if (pem)
			memcpy(pem, bytes, *size);
	} else {
		certs_failure(error, ERROR_FAILED, "cannot write the key");
	}
	BIO_free(bio);
	secret_wipe_stack();
	return pem;
}
