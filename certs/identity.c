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

#define SERIAL_BITS 127
#define NEVER_EXPIRES "99991231235959Z" /* RFC 5280, 4.1.2.5 */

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

static bool set_serial(X509 *certificate)
{
	BIGNUM *serial = BN_new();
	bool ok = serial && BN_rand(serial, SERIAL_BITS, BN_RAND_TOP_ONE, BN_RAND_BOTTOM_ANY) &&
		  BN_to_ASN1_INTEGER(serial, X509_get_serialNumber(certificate));

	BN_free(serial);
	return ok;
}

static bool add_name(X509_NAME *name, int field, const char *text)
{
	return X509_NAME_add_entry_by_NID(name, field, MBSTRING_ASC, (const unsigned char *)text,
					  -1, -1, 0);
}

static bool set_names(X509 *certificate)
{
	X509_NAME *name = X509_get_subject_name(certificate);
	char machine[HOST_NAME_MAX + 1] = "";

	if (gethostname(machine, sizeof(machine)) < 0)
		machine[0] = '\0';
	return add_name(name, NID_organizationalUnitName, "SecModule host") &&
	       add_name(name, NID_commonName, machine[0] ? machine : "localhost") &&
	       X509_set_issuer_name(certificate, name);
}

static bool add_extension(X509 *certificate, int kind, const char *value)
{
	X509_EXTENSION *extension;
	X509V3_CTX context = {0};
	bool ok;

	X509V3_set_ctx(&context, certificate, certificate, NULL, NULL, 0);
	extension = X509V3_EXT_nconf_nid(NULL, &context, kind, value);
	ok = extension && X509_add_ext(certificate, extension, -1);
	X509_EXTENSION_free(extension);
	return ok;
}

static X509 *self_sign(const struct private_key *signer, struct error *error)
{
	EVP_PKEY *key = signer->pair;
	const char *usage = EVP_PKEY_is_a(key, "RSA") ? "critical,digitalSignature,keyEncipherment"
						      : "critical,digitalSignature,keyAgreement";
	X509 *certificate = X509_new_ex(signer->library, NULL);

	if (certificate && X509_set_version(certificate, X509_VERSION_3) &&
	    set_serial(certificate) && set_names(certificate) &&
	    X509_gmtime_adj(X509_getm_notBefore(certificate), 0) &&
	    ASN1_TIME_set_string_X509(X509_getm_notAfter(certificate), NEVER_EXPIRES) &&
	    X509_set_pubkey(certificate, key) &&
	    add_extension(certificate, NID_basic_constraints, "critical,CA:FALSE") &&
	    add_extension(certificate, NID_key_usage, usage) &&
	    add_extension(certificate, NID_subject_key_identifier, "hash") &&
	    X509_sign(certificate, key, EVP_sha256()) > 0)
		return certificate;
	X509_free(certificate);
	certs_failure(error, ERROR_FAILED, "cannot sign a certificate with the key");
	return NULL;
}

static char *self_signed_pem(const struct private_key *key, struct error *error)
{
	X509 *certificate = self_sign(key, error);
	char *pem = NULL;
	BIO *bio;

	if (!certificate)
		return NULL;
	bio = BIO_new(BIO_s_mem());
	if (bio && PEM_write_bio_X509(bio, certificate))
		pem = certs_bio_text(bio);
	if (!pem)
		certs_failure(error, ERROR_FAILED, "cannot write the certificate");
	BIO_free(bio);
	X509_free(certificate);
	return pem;
}

static int certify(struct identity *identity, const char *certificate, struct error *error)
{
	if (!certificate)
		identity->certificate_pem = self_signed_pem(&identity->key, error);
	else if (!(identity->certificate_pem = strdup(certificate)))
		error_system(error, "cannot keep the certificate");
	if (!identity->certificate_pem)
		return -1;
	identity->certificate = certificate_parse(identity->certificate_pem, error);
	if (!identity->certificate)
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
	    certify(identity, certificate, error) < 0) {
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
