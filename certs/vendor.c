#include "certs/vendor.h"

#include <string.h>

#include <openssl/decoder.h>
#include <openssl/err.h>
#include <openssl/pem.h>

#include "certs/certificate.h"
#include "certs/internal.h"
#include "common/bounds.h"
#include "common/file.h"
#include "common/format.h"

/* Takes the key, also when it fails. */
static struct identity *identity_of(EVP_PKEY *key, const char *pem, struct error *error)
{
	struct identity *identity = calloc(1, sizeof(*identity));

	if (!identity) {
		EVP_PKEY_free(key);
		error_memory(error);
		return NULL;
	}
	identity->key.pair = key;
	if (identity_certify(identity, pem, error) == 0)
		return identity;
	identity_free(identity);
	return NULL;
}

struct identity *vendor_generate(const char *name, struct error *error)
{
	EVP_PKEY *key = EVP_PKEY_Q_keygen(NULL, NULL, "EC", "P-256");
	struct certificate_form form = {.unit = "SecModule vendor",
					.name = name,
					.key = key,
					.may_issue = true,
					.until = CERTIFICATE_NEVER};
	AUTO_BUFFER struct buffer pem = {0};

	if (certificate_issue(&form, NULL, &(struct private_key){.pair = key}, &pem, error) == 0)
		return identity_of(key, buffer_text(&pem), error);
	EVP_PKEY_free(key);
	return NULL;
}

struct passphrase {
	const char *text;
	bool wanted;
};

static int give_passphrase(char *to, int room, int writing, void *context)
{
	struct passphrase *passphrase = context;

	(void)writing;
	passphrase->wanted = true;
	return passphrase->text ? snprintf(to, (size_t)room, "%s", passphrase->text) % room : -1;
}

static EVP_PKEY *decode_key(const struct buffer *bytes, struct passphrase *passphrase)
{
	EVP_PKEY *key = NULL;
	OSSL_DECODER_CTX *decoder = OSSL_DECODER_CTX_new_for_pkey(
		&key, NULL, NULL, NULL, OSSL_KEYMGMT_SELECT_PRIVATE_KEY, NULL, NULL);
	/* "openssl ecparam -genkey" writes the curve first. */
	const char *block = strstr(buffer_text(bytes), "-----BEGIN EC PRIVATE");
	const unsigned char *next = block ? (const unsigned char *)block : bytes->data;
	size_t left = bytes->size - (size_t)(next - bytes->data);

	if (decoder && left &&
	    OSSL_DECODER_CTX_set_pem_password_cb(decoder, give_passphrase, passphrase))
		OSSL_DECODER_from_data(decoder, &next, &left);
	OSSL_DECODER_CTX_free(decoder);
	ERR_clear_error();
	return key;
}

static EVP_PKEY *read_key(const char *path, const char *given, struct error *error)
{
	CLEANUP(buffer_wipe) struct buffer bytes = {.limit = LIMIT_CERTIFICATE_FILE_SIZE};
	struct passphrase passphrase = {.text = given};
	EVP_PKEY *key;

	if (file_read(path, &bytes, error) < 0)
		return NULL;
	key = decode_key(&bytes, &passphrase);
	if (key && (EVP_PKEY_is_a(key, "EC") || EVP_PKEY_is_a(key, "RSA")))
		return key;
	if (key || !passphrase.wanted)
		error_set(error, ERROR_INVALID, "%s holds no RSA or elliptic-curve private key",
			  path);
	else
		error_set(error, ERROR_DENIED,
			  given ? "the passphrase does not open %s"
				: "%s has a passphrase; give it with --passphrase-file",
			  path);
	EVP_PKEY_free(key);
	return NULL;
}

struct identity *vendor_load(const char *key, const char *certificate, const char *passphrase,
			     struct error *error)
{
	AUTO_BUFFER struct buffer pem = {0};
	EVP_PKEY *pair = certificate_read_file(certificate, &pem, error) < 0
				 ? NULL
				 : read_key(key, passphrase, error);
	struct identity *vendor = pair ? identity_of(pair, buffer_text(&pem), error) : NULL;

	if (pair && !vendor && error->kind == ERROR_CONFLICT)
		error_set(error, ERROR_CONFLICT, "%s is not the key of %s", key, certificate);
	return vendor;
}

int vendor_save(const struct identity *vendor, const char *folder, const char *passphrase,
		struct error *error)
{
	AUTO_FREE char *key = format_string("%s/vendor.key", folder);
	AUTO_FREE char *certificate = format_string("%s/vendor.crt", folder);
	AUTO_BIO BIO *bio = BIO_new(BIO_s_secmem());
	char *bytes;
	long size;

	if (!key || !certificate || !bio)
		return error_memory(error);
	if (access(key, F_OK) == 0)
		return error_set(error, ERROR_CONFLICT,
				 "%s exists, and its packages need it; choose another folder", key);
	if (!PEM_write_bio_PrivateKey(bio, vendor->key.pair, passphrase ? EVP_aes_256_cbc() : NULL,
				      (const unsigned char *)passphrase,
				      passphrase ? (int)strlen(passphrase) : 0, NULL, NULL))
		return certs_failure(error, ERROR_FAILED, "cannot write the key");
	size = BIO_get_mem_data(bio, &bytes);
	if (file_make_folder(folder, 0755, error) < 0 ||
	    file_replace(certificate, vendor->certificate_pem, strlen(vendor->certificate_pem),
			 0644, error) < 0)
		return -1;
	return file_replace(key, bytes, (size_t)size, 0600, error);
}
