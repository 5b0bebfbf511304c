#include "certs/revocations.h"

#include <openssl/err.h>
#include <openssl/pem.h>
#include <openssl/x509v3.h>

#include "certs/certificate.h"
#include "certs/internal.h"

#define AUTO_LIST CLEANUP(list_free)

static void list_free(X509_CRL **list)
{
	X509_CRL_free(*list);
	ERR_clear_error();
}

static X509_CRL *parse(const char *pem)
{
	AUTO_BIO BIO *bio = pem ? BIO_new_mem_buf(pem, -1) : NULL;

	return bio ? PEM_read_bio_X509_CRL(bio, NULL, NULL, NULL) : NULL;
}

static bool write_list(const X509_CRL *list, struct buffer *pem)
{
	AUTO_BIO BIO *bio = BIO_new(BIO_s_mem());
	AUTO_FREE char *text =
		bio && PEM_write_bio_X509_CRL(bio, list) ? certs_bio_text(bio) : NULL;

	if (text)
		buffer_add_text(pem, text);
	return text && !pem->failure;
}

bool revocations_read(const void *bytes, size_t size, struct buffer *pem)
{
	const unsigned char *next = bytes;
	AUTO_LIST X509_CRL *list = size ? d2i_X509_CRL(NULL, &next, (long)size) : NULL;
	AUTO_FREE char *text = list ? NULL : certs_clean_text(bytes, size);

	list = list ? list : parse(text);
	return list && write_list(list, pem);
}

static bool add_entry(X509_CRL *list, X509 *license, ASN1_TIME *now)
{
	X509_REVOKED *entry;

	if (X509_CRL_get0_by_serial(list, &entry, X509_get0_serialNumber(license)))
		return true;
	entry = X509_REVOKED_new();
	if (entry && X509_REVOKED_set_serialNumber(entry, X509_get_serialNumber(license)) &&
	    X509_REVOKED_set_revocationDate(entry, now) && X509_CRL_add0_revoked(list, entry))
		return true;
	X509_REVOKED_free(entry);
	return false;
}

static bool fill(X509_CRL *list, X509_CRL *old, X509 *issuer, X509 *license)
{
	ASN1_TIME *now = ASN1_TIME_set(NULL, time(NULL)),
		  *never = ASN1_TIME_set(NULL, CERTIFICATE_NEVER);
	STACK_OF(X509_REVOKED) *entries = old ? X509_CRL_get_REVOKED(old) : NULL;
	bool ok = now && never && X509_CRL_set_version(list, X509_CRL_VERSION_2) &&
		  X509_CRL_set_issuer_name(list, X509_get_subject_name(issuer)) &&
		  X509_CRL_set1_lastUpdate(list, now) && X509_CRL_set1_nextUpdate(list, never);

	for (int i = 0; ok && i < sk_X509_REVOKED_num(entries); i++)
		ok = X509_CRL_add0_revoked(list,
					   X509_REVOKED_dup(sk_X509_REVOKED_value(entries, i)));
	ok = ok && add_entry(list, license, now) && X509_CRL_sort(list);
	ASN1_TIME_free(now);
	ASN1_TIME_free(never);
	return ok;
}

int revocations_add(const struct identity *issuer, const char *under, const char *old,
		    const char *license, struct buffer *pem, struct error *error)
{
	AUTO_CERTIFICATE X509 *signer =
		certificate_parse(under ? under : issuer->certificate_pem, error);
	AUTO_CERTIFICATE X509 *revoked = signer ? certificate_parse(license, error) : NULL;
	AUTO_LIST X509_CRL *before = parse(old);
	AUTO_LIST X509_CRL *list = X509_CRL_new();

	if (!revoked)
		return -1;
	if (X509_verify(revoked, issuer->key.pair) != 1)
		return error_set(
			error, ERROR_INVALID,
			"this vendor did not issue that license; revoke its reseller's instead");
	if (old && (!before || X509_CRL_verify(before, issuer->key.pair) != 1))
		return error_set(
			error, ERROR_DAMAGED,
			"the list that is there is not this vendor's; put the right one back");
	if (!list || !fill(list, before, signer, revoked) ||
	    X509_CRL_sign(list, issuer->key.pair, EVP_sha256()) <= 0 || !write_list(list, pem))
		return certs_failure(error, ERROR_FAILED, "cannot sign the list");
	return 0;
}

/* By keys and not by names, since a reseller has two names for one key. */
enum revocations_verdict revocations_check(const char *list, const char *chain)
{
	AUTO_CHAIN STACK_OF(X509) *certificates = chain_parse(chain);
	enum revocations_verdict verdict = REVOCATIONS_FOREIGN;
	AUTO_LIST X509_CRL *parsed = parse(list);
	X509_REVOKED *entry;

	for (int i = 0; parsed && i < sk_X509_num(certificates); i++) {
		EVP_PKEY *key = X509_get0_pubkey(sk_X509_value(certificates, i));

		if (!X509_check_ca(sk_X509_value(certificates, i)) ||
		    X509_CRL_verify(parsed, key) != 1)
			continue;
		verdict = REVOCATIONS_CLEAR;
		for (int n = 0; n < sk_X509_num(certificates); n++)
			if (X509_CRL_get0_by_serial(
				    parsed, &entry,
				    X509_get0_serialNumber(sk_X509_value(certificates, n))) &&
			    X509_verify(sk_X509_value(certificates, n), key) == 1)
				return REVOCATIONS_REVOKED;
	}
	return verdict;
}
