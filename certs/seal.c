#include "certs/seal.h"

#include <limits.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

#include <openssl/cms.h>
#include <openssl/pem.h>
#include <openssl/x509v3.h>

#include "certs/cipher.h"
#include "certs/internal.h"
#include "certs/secret.h"

/* The recipient is named by its key, so a seal outlives the certificate that it was made for. */
static bool add_recipient(CMS_ContentInfo *envelope, X509 *certificate)
{
	unsigned by_key = X509_get0_subject_key_id(certificate) ? CMS_USE_KEYID : 0;
	CMS_RecipientInfo *recipient =
		CMS_add1_recipient_cert(envelope, certificate, by_key | CMS_KEY_PARAM);
	EVP_PKEY_CTX *context = recipient ? CMS_RecipientInfo_get0_pkey_ctx(recipient) : NULL;

	if (!context)
		return false;
	/* RSA keeps PKCS #1 v1.5, the only padding that Debian 12's TPM provider can remove. */
	return EVP_PKEY_is_a(X509_get0_pubkey(certificate), "RSA") ||
	       EVP_PKEY_CTX_set_ecdh_kdf_md(context, EVP_sha256()) > 0;
}

static uint8_t *encode(const CMS_ContentInfo *envelope, size_t *seal_size)
{
	int size = i2d_CMS_ContentInfo(envelope, NULL);
	uint8_t *seal = size > 0 ? malloc((size_t)size) : NULL;
	uint8_t *end = seal;

	if (!seal || i2d_CMS_ContentInfo(envelope, &end) != size) {
		free(seal);
		return NULL;
	}
	*seal_size = (size_t)size;
	return seal;
}

uint8_t *seal_key_for_all(const char *const *certificates, size_t count, const uint8_t *key,
			  size_t *seal_size, struct error *error)
{
	CMS_ContentInfo *envelope = CMS_AuthEnvelopedData_create(EVP_aes_256_gcm());
	AUTO_BIO BIO *contents = BIO_new_mem_buf(key, CIPHER_KEY_SIZE);
	bool ok = contents && envelope && CMS_set_detached(envelope, 0), readable = true;
	uint8_t *seal = NULL;

	for (size_t i = 0; ok && i < count; i++) {
		AUTO_CERTIFICATE X509 *recipient = certificate_parse(certificates[i], error);

		readable = recipient;
		ok = recipient && add_recipient(envelope, recipient);
	}
	if (ok && CMS_final(envelope, contents, NULL, CMS_BINARY))
		seal = encode(envelope, seal_size);
	if (!seal && readable)
		certs_failure(error, ERROR_FAILED, "cannot seal the key");
	CMS_ContentInfo_free(envelope);
	secret_wipe_stack();
	return seal;
}

uint8_t *seal_key(const char *certificate, const uint8_t *key, size_t *seal_size,
		  struct error *error)
{
	return seal_key_for_all(&certificate, 1, key, seal_size, error);
}

static uint8_t *open_envelope(const struct identity *identity, CMS_ContentInfo *envelope,
			      struct error *error)
{
	EVP_PKEY *opener = identity->key.proxy ? identity->key.proxy : identity->key.pair;
	BIO *contents = BIO_new(BIO_s_secmem());
	uint8_t *key = NULL;
	char *bytes;

	if (!contents ||
	    !CMS_decrypt(envelope, opener, identity->certificate, NULL, contents, CMS_BINARY))
		certs_failure(error, ERROR_DAMAGED, "the host key does not open the seal");
	else if (BIO_get_mem_data(contents, &bytes) != CIPHER_KEY_SIZE)
		error_set(error, ERROR_DAMAGED, "the seal does not hold a key");
	else if ((key = secret_alloc(CIPHER_KEY_SIZE, error)))
		memcpy(key, bytes, CIPHER_KEY_SIZE);
	BIO_free(contents);
	return key;
}

uint8_t *seal_open(const struct identity *identity, const void *seal, size_t seal_size,
		   struct error *error)
{
	const unsigned char *next = seal;
	CMS_ContentInfo *envelope =
		CMS_ContentInfo_new_ex(identity->key.proxy ? NULL : identity->key.library, NULL);
	uint8_t *key = NULL;

	if (!envelope)
		certs_failure(error, ERROR_FAILED, "cannot read the seal");
	else if (!d2i_CMS_ContentInfo(&envelope, &next, (long)seal_size))
		certs_failure(error, ERROR_DAMAGED, "the seal is not a CMS envelope");
	else
		key = open_envelope(identity, envelope, error);
	CMS_ContentInfo_free(envelope);
	/* OpenSSL copies the contents through a buffer on the stack. */
	secret_wipe_stack();
	return key;
}

uint8_t *seal_again(const struct identity *from, const char *certificate, const void *seal,
		    size_t *seal_size, struct error *error)
{
	uint8_t *key = seal_open(from, seal, *seal_size, error);
	uint8_t *resealed = key ? seal_key(certificate, key, seal_size, error) : NULL;

	cipher_key_free(key);
	return resealed;
}

int seal_try(const struct identity *identity, struct error *error)
{
	static const uint8_t sample[CIPHER_KEY_SIZE] = {1};
	size_t size;
	uint8_t *seal = seal_key(identity->certificate_pem, sample, &size, error);
	uint8_t *opened = seal ? seal_open(identity, seal, size, error) : NULL;
	int result = opened ? 0 : -1;

	if (seal && !opened)
		error_set(
			error, ERROR_INVALID,
			"in a trial, %s; an elliptic-curve key must be allowed to derive, and an RSA key to decrypt",
			error->text);
	cipher_key_free(opened);
	free(seal);
	return result;
}

char *seal_pem(const void *seal, size_t seal_size, struct error *error)
{
	BIO *bio = BIO_new(BIO_s_mem());
	char *pem = NULL;

	if (bio && seal_size <= INT_MAX &&
	    PEM_write_bio(bio, PEM_STRING_CMS, "", seal, (long)seal_size) > 0)
		pem = certs_bio_text(bio);
	if (!pem)
		certs_failure(error, ERROR_FAILED, "cannot write the seal");
	BIO_free(bio);
	return pem;
}
