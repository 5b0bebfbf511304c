/*
 * A stand-in for a TPM's elliptic-curve key that can open a CMS envelope.
 *
 * Debian 12's TPM provider does bare ECDH, but not the key derivation that CMS puts after it. The
 * stand-in is an ordinary public key whose ECDH goes to the TPM, so OpenSSL does the rest as it
 * does for any key. Only the deprecated method tables allow that.
 */
#define OPENSSL_SUPPRESS_DEPRECATED

#include <stdbool.h>

#include <openssl/ec.h>

#include "certs/internal.h"

#define APPLICATION_DATA 0

static CRYPTO_ONCE method_once = CRYPTO_ONCE_STATIC_INIT;
static EC_KEY_METHOD *method;

static EVP_PKEY *peer_key(const EC_GROUP *group, const EC_POINT *point)
{
	EVP_PKEY *peer = EVP_PKEY_new();
	EC_KEY *key = EC_KEY_new();

	if (!peer || !key || !EC_KEY_set_group(key, group) || !EC_KEY_set_public_key(key, point) ||
	    !EVP_PKEY_set1_EC_KEY(peer, key)) {
		EVP_PKEY_free(peer);
		peer = NULL;
	}
	EC_KEY_free(key);
	return peer;
}

static int agree(unsigned char **secret, size_t *size, const EC_POINT *point, const EC_KEY *proxy)
{
	const struct private_key *key = EC_KEY_get_ex_data(proxy, APPLICATION_DATA);
	const EC_GROUP *group = EC_KEY_get0_group(proxy);
	EVP_PKEY_CTX *context = EVP_PKEY_CTX_new_from_pkey(key->library, key->pair, NULL);
	EVP_PKEY *peer = peer_key(group, point);
	bool ok;

	*size = ((size_t)EC_GROUP_get_degree(group) + 7) / 8;
	*secret = OPENSSL_malloc(*size);
	/* The TPM checks the point itself. */
	ok = context && peer && *secret && EVP_PKEY_derive_init(context) > 0 &&
	     EVP_PKEY_derive_set_peer_ex(context, peer, 0) > 0 &&
	     EVP_PKEY_derive(context, *secret, size) > 0;
	if (!ok)
		OPENSSL_free(*secret);
	EVP_PKEY_free(peer);
	EVP_PKEY_CTX_free(context);
	return ok;
}

static void make_method(void)
{
	method = EC_KEY_METHOD_new(EC_KEY_OpenSSL());
	if (method)
		EC_KEY_METHOD_set_compute_key(method, agree);
}

int tpm_proxy_make(struct private_key *key, EVP_PKEY *public, struct error *error)
{
	const EC_KEY *original = EVP_PKEY_get0_EC_KEY(public);
	EC_KEY *copy = original ? EC_KEY_dup(original) : NULL;
	bool ok;

	key->proxy = EVP_PKEY_new();
	ok = copy && key->proxy && CRYPTO_THREAD_run_once(&method_once, make_method) && method &&
	     EC_KEY_set_method(copy, method) && EC_KEY_set_ex_data(copy, APPLICATION_DATA, key) &&
	     EVP_PKEY_set1_EC_KEY(key->proxy, copy);
	EC_KEY_free(copy);
	return ok ? 0 : certs_failure(error, ERROR_FAILED, "cannot prepare the TPM's key");
}
