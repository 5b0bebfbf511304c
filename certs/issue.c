/* Makes certificates: a host's, a vendor's, and licenses. */
#include <string.h>
#include <time.h>

#include <openssl/pem.h>
#include <openssl/x509v3.h>

#include "certs/internal.h"

#define SERIAL_BITS 127

/* So that a host whose clock is a little behind takes it. */
#define BACKDATED_SECONDS 86400

static bool set_serial(X509 *certificate)
{
	BIGNUM *serial = BN_new();
	bool ok = serial && BN_rand(serial, SERIAL_BITS, BN_RAND_TOP_ONE, BN_RAND_BOTTOM_ANY) &&
		  BN_to_ASN1_INTEGER(serial, X509_get_serialNumber(certificate));

	BN_free(serial);
	return ok;
}

static bool add_name(X509 *certificate, int field, const char *text)
{
	return X509_NAME_add_entry_by_NID(X509_get_subject_name(certificate), field, MBSTRING_UTF8,
					  (const unsigned char *)text, -1, -1, 0);
}

static bool add_extension(X509 *certificate, X509 *issuer, int kind, const char *value)
{
	X509_EXTENSION *extension;
	X509V3_CTX context = {0};
	bool ok;

	X509V3_set_ctx(&context, issuer, certificate, NULL, NULL, 0);
	extension = X509V3_EXT_nconf_nid(NULL, &context, kind, value);
	ok = extension && X509_add_ext(certificate, extension, -1);
	X509_EXTENSION_free(extension);
	return ok;
}

static bool add_extensions(X509 *certificate, X509 *issuer, const struct certificate_form *form)
{
	bool is_rsa = EVP_PKEY_is_a(form->key, "RSA");
	const char *usage = form->may_issue ? "critical,digitalSignature,keyCertSign,cRLSign"
			    : is_rsa	    ? "critical,digitalSignature,keyEncipherment"
					    : "critical,digitalSignature,keyAgreement";

	return add_extension(certificate, issuer, NID_basic_constraints,
			     form->may_issue ? "critical,CA:TRUE" : "critical,CA:FALSE") &&
	       add_extension(certificate, issuer, NID_key_usage, usage) &&
	       add_extension(certificate, issuer, NID_subject_key_identifier, "hash") &&
	       (issuer == certificate ||
		add_extension(certificate, issuer, NID_authority_key_identifier, "keyid,issuer")) &&
	       (!form->extension || X509_add_ext(certificate, form->extension, -1));
}

int certificate_issue(const struct certificate_form *form, X509 *issuer,
		      const struct private_key *signer, struct buffer *pem, struct error *error)
{
	AUTO_CERTIFICATE X509 *made = X509_new_ex(signer->library, NULL);
	STACK_OF(X509) *chain = sk_X509_new_null();
	time_t now = time(NULL), from = (now < form->until ? now : form->until) - BACKDATED_SECONDS;
	int result;

	issuer = issuer ? issuer : made;
	if (made && chain && form->key && X509_set_version(made, X509_VERSION_3) &&
	    set_serial(made) && add_name(made, NID_organizationalUnitName, form->unit) &&
	    add_name(made, NID_commonName, form->name) &&
	    X509_set_issuer_name(made, X509_get_subject_name(issuer)) &&
	    ASN1_TIME_set(X509_getm_notBefore(made), from) &&
	    ASN1_TIME_set(X509_getm_notAfter(made), form->until) &&
	    X509_set_pubkey(made, form->key) && add_extensions(made, issuer, form) &&
	    X509_sign(made, signer->pair, EVP_sha256()) > 0 && sk_X509_push(chain, made))
		result = chain_write(chain, pem, error);
	else
		result = certs_failure(error, ERROR_FAILED,
				       "cannot sign a certificate with the key");
	sk_X509_free(chain);
	return result;
}
