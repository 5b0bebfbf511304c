#include "certs/certificate.h"

#include <string.h>
#include <time.h>

#include <openssl/err.h>
#include <openssl/pem.h>
#include <openssl/x509v3.h>

#include "certs/internal.h"
#include "common/bounds.h"
#include "common/file.h"
#include "common/format.h"
#include "common/text.h"

void chain_free(STACK_OF(X509) * *chain)
{
	sk_X509_pop_free(*chain, X509_free);
	*chain = NULL;
}

void certificate_free(X509 **certificate)
{
	X509_free(*certificate);
}

void bio_free(BIO **bio)
{
	BIO_free(*bio);
}

STACK_OF(X509) * chain_parse(const char *pem)
{
	AUTO_BIO BIO *bio = BIO_new_mem_buf(pem, -1);
	STACK_OF(X509) *chain = sk_X509_new_null();

	for (X509 *next; bio && chain && (next = PEM_read_bio_X509_AUX(bio, NULL, NULL, NULL));)
		if (!X509_get0_pubkey(next) || !sk_X509_push(chain, next))
			X509_free(next);
	ERR_clear_error();
	return chain;
}

int chain_write(const STACK_OF(X509) * chain, struct buffer *pem, struct error *error)
{
	AUTO_BIO BIO *bio = BIO_new(BIO_s_mem());
	char *bytes;
	long size;

	for (int i = 0; i < sk_X509_num(chain); i++)
		if (!bio || !PEM_write_bio_X509(bio, sk_X509_value(chain, i)))
			return certs_failure(error, ERROR_FAILED, "cannot write a certificate");
	size = bio ? BIO_get_mem_data(bio, &bytes) : 0;
	if (size > 0)
		buffer_add(pem, bytes, (size_t)size);
	return buffer_check(pem, error);
}

/* Mail and web pages indent what they quote. */
char *certs_clean_text(const void *bytes, size_t size)
{
	struct text text = {0};
	struct error ignored;
	char *to;

	if (text_decode(bytes, size, &text, &ignored) < 0)
		return NULL;
	to = text.bytes;
	for (const char *from = text.bytes; *from; from++)
		if ((*from != ' ' && *from != '\t') || (to > text.bytes && to[-1] != '\n'))
			*to++ = *from;
	*to = '\0';
	return text.bytes;
}

static bool issued_another(STACK_OF(X509) * chain, int index)
{
	for (int i = 0; i < sk_X509_num(chain); i++)
		if (X509_cmp(sk_X509_value(chain, i), sk_X509_value(chain, index)) != 0 &&
		    X509_check_issued(sk_X509_value(chain, index), sk_X509_value(chain, i)) ==
			    X509_V_OK)
			return true;
	return false;
}

int certificate_read(const void *bytes, size_t size, struct buffer *pem, struct error *error)
{
	const unsigned char *next = bytes;
	X509 *only = size ? d2i_X509(NULL, &next, (long)size) : NULL;
	AUTO_FREE char *text = only ? NULL : certs_clean_text(bytes, size);
	AUTO_CHAIN STACK_OF(X509) *chain = chain_parse(text ? text : "");
	int first = 0;

	if (only && (!chain || !sk_X509_push(chain, only)))
		X509_free(only);
	if (sk_X509_num(chain) <= 0)
		return error_set(error, ERROR_INVALID,
				 "it holds %s; give a certificate, as PEM or DER",
				 text && strstr(text, "PRIVATE KEY-----") ? "a private key"
									  : "no certificate");
	while (first + 1 < sk_X509_num(chain) && issued_another(chain, first))
		first++;
	sk_X509_unshift(chain, sk_X509_delete(chain, first));
	return chain_write(chain, pem, error);
}

int certificate_read_file(const char *path, struct buffer *pem, struct error *error)
{
	AUTO_BUFFER struct buffer bytes = {.limit = LIMIT_CERTIFICATE_FILE_SIZE};

	if (file_read(path, &bytes, error) < 0)
		return -1;
	return certificate_read(bytes.data, bytes.size, pem, error) < 0
		       ? error_prefix(error, "%s", path)
		       : 0;
}

static int64_t moment_of(const ASN1_TIME *time)
{
	struct tm parts;

	return ASN1_TIME_to_tm(time, &parts) ? timegm(&parts) : 0;
}

struct certificate_summary certificate_summary_of(X509 *certificate)
{
	const X509_NAME *subject = X509_get_subject_name(certificate);
	int common = X509_NAME_get_index_by_NID(subject, NID_commonName, -1);
	const X509_NAME_ENTRY *entry = X509_NAME_get_entry(subject, common < 0 ? 0 : common);
	struct certificate_summary summary = {.from = moment_of(X509_get0_notBefore(certificate)),
					      .until = moment_of(X509_get0_notAfter(certificate)),
					      .may_issue = X509_check_ca(certificate)};
	uint8_t digest[DIGEST_SIZE];
	unsigned char *name = NULL;

	if (entry && ASN1_STRING_to_UTF8(&name, X509_NAME_ENTRY_get_data(entry)) > 0)
		format_escape(summary.name, sizeof(summary.name), (char *)name);
	OPENSSL_free(name);
	if (X509_pubkey_digest(certificate, EVP_sha256(), digest, NULL))
		digest_text(digest, summary.key_id);
	return summary;
}

int certificate_summarize(const char *pem, struct certificate_summary *summary, struct error *error)
{
	AUTO_CERTIFICATE X509 *certificate = certificate_parse(pem, error);

	if (!certificate)
		return -1;
	*summary = certificate_summary_of(certificate);
	return 0;
}

int certificate_read_first(const char *chain, struct buffer *pem,
			   struct certificate_summary *summary, struct error *error)
{
	AUTO_CHAIN STACK_OF(X509) *parsed = chain_parse(chain);

	if (sk_X509_num(parsed) <= 0)
		return error_set(error, ERROR_INVALID, "that is no certificate in PEM");
	while (sk_X509_num(parsed) > 1)
		X509_free(sk_X509_pop(parsed));
	*summary = certificate_summary_of(sk_X509_value(parsed, 0));
	return chain_write(parsed, pem, error);
}

struct certificate_date certificate_date(int64_t moment)
{
	struct certificate_date date = {""};
	time_t seconds = moment;
	struct tm parts;

	if (gmtime_r(&seconds, &parts))
		strftime(date.text, sizeof(date.text), "%F %T UTC", &parts);
	return date;
}

static int explain(X509_STORE_CTX *context, struct error *error)
{
	X509 *culprit = X509_STORE_CTX_get_current_cert(context);
	struct certificate_summary summary =
		certificate_summary_of(culprit ? culprit : X509_STORE_CTX_get0_cert(context));
	int problem = X509_STORE_CTX_get_error(context);

	ERR_clear_error();
	switch (problem) {
	case X509_V_ERR_CERT_HAS_EXPIRED:
		return error_set(
			error, ERROR_DENIED,
			"the certificate of \"%s\" expired on %s; ask the vendor for a new one",
			summary.name, certificate_date(summary.until).text);
	case X509_V_ERR_CERT_NOT_YET_VALID:
		return error_set(
			error, ERROR_DENIED,
			"the certificate of \"%s\" is not valid before %s; check this host's clock",
			summary.name, certificate_date(summary.from).text);
	case X509_V_ERR_DEPTH_ZERO_SELF_SIGNED_CERT:
	case X509_V_ERR_SELF_SIGNED_CERT_IN_CHAIN:
	case X509_V_ERR_UNABLE_TO_GET_ISSUER_CERT_LOCALLY:
	case X509_V_ERR_UNABLE_TO_GET_ISSUER_CERT:
	case X509_V_ERR_UNABLE_TO_VERIFY_LEAF_SIGNATURE:
		return error_set(error, ERROR_NOT_FOUND, "its chain leads to no known certificate");
	default:
		return error_set(error, ERROR_DENIED, "the certificate of \"%s\" is refused: %s",
				 summary.name, X509_verify_cert_error_string(problem));
	}
}

STACK_OF(X509) *
	chain_verify(X509 *leaf, STACK_OF(X509) * others, const char *anchors, struct error *error)
{
	AUTO_CHAIN STACK_OF(X509) *trusted = chain_parse(anchors);
	X509_STORE_CTX *context = X509_STORE_CTX_new();
	STACK_OF(X509) *chain = NULL;

	if (!trusted || !context || !X509_STORE_CTX_init(context, NULL, leaf, others)) {
		certs_failure(error, ERROR_FAILED, "cannot check a certificate");
	} else {
		X509_STORE_CTX_set0_trusted_stack(context, trusted);
		X509_STORE_CTX_set_flags(context, X509_V_FLAG_PARTIAL_CHAIN);
		if (X509_verify_cert(context) != 1)
			explain(context, error);
		else if (!(chain = X509_STORE_CTX_get1_chain(context)))
			error_memory(error);
	}
	X509_STORE_CTX_free(context);
	return chain;
}
