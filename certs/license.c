#include "certs/license.h"

#include <string.h>

#include <openssl/x509v3.h>

#include "certs/internal.h"
#include "common/json.h"

/* Made from a UUID, as X.667 allows. It is not critical, so that any X.509 tool takes a license. */
#define TERMS_OID "2.25.204936174658372910486213750928416573091"

void license_free(struct license *license)
{
	json_decref(license->terms);
	license->terms = NULL;
}

static X509_EXTENSION *encode_terms(const json_t *terms)
{
	AUTO_FREE char *text = json_dumps(terms, JSON_COMPACT | JSON_SORT_KEYS);
	ASN1_OCTET_STRING *wrapped = ASN1_OCTET_STRING_new();
	ASN1_UTF8STRING *string = ASN1_UTF8STRING_new();
	ASN1_OBJECT *oid = OBJ_txt2obj(TERMS_OID, true);
	X509_EXTENSION *extension = NULL;
	unsigned char *encoded = NULL;
	int size = text && string && ASN1_STRING_set(string, text, -1)
			   ? i2d_ASN1_UTF8STRING(string, &encoded)
			   : 0;

	if (size > 0 && oid && wrapped && ASN1_OCTET_STRING_set(wrapped, encoded, size))
		extension = X509_EXTENSION_create_by_OBJ(NULL, oid, false, wrapped);
	OPENSSL_free(encoded);
	ASN1_OBJECT_free(oid);
	ASN1_UTF8STRING_free(string);
	ASN1_OCTET_STRING_free(wrapped);
	return extension;
}

/* A term that this release does not know may be a restriction, so it makes the whole unreadable. */
static json_t *terms_of(X509 *certificate, struct error *error)
{
	ASN1_OBJECT *oid = OBJ_txt2obj(TERMS_OID, true);
	X509_EXTENSION *extension =
		oid ? X509_get_ext(certificate, X509_get_ext_by_OBJ(certificate, oid, -1)) : NULL;
	const ASN1_OCTET_STRING *wrapped = extension ? X509_EXTENSION_get_data(extension) : NULL;
	const unsigned char *next = wrapped ? wrapped->data : NULL;
	ASN1_UTF8STRING *string =
		wrapped ? d2i_ASN1_UTF8STRING(NULL, &next, wrapped->length) : NULL;
	json_auto_t *terms =
		string ? parse_json(string->data, (size_t)string->length, error) : NULL;
	const char *module, *policy;
	json_int_t seats = 1;
	json_t *users = NULL;

	ASN1_OBJECT_free(oid);
	ASN1_UTF8STRING_free(string);
	if (json_unpack(terms, "{ss s?I s?o s?s!}", "module", &module, "seats", &seats, "users",
			&users, "policy", &policy) == 0 &&
	    seats > 0 && seats <= INT32_MAX && (!users || json_array_size(users)))
		return TAKE(terms);
	error_set(error, ERROR_INVALID, "the certificate of \"%s\" %s",
		  certificate_summary_of(certificate).name,
		  extension ? "has terms that this release does not know; upgrade SecModule"
			    : "is no license");
	return NULL;
}

static bool has_user(const json_t *users, const json_t *user)
{
	for (size_t i = 0; i < json_array_size(users); i++)
		if (json_equal(json_array_get(users, i), user))
			return true;
	return false;
}

/* The first of the terms that the limits do not allow, or NULL. */
static const char *excess(const json_t *terms, json_t *limits)
{
	const char *name;
	json_t *limit;

	json_object_foreach(limits, name, limit)
	{
		const json_t *term = json_object_get(terms, name);
		bool within = json_is_integer(limit)
				      ? json_integer_value(term) <= json_integer_value(limit)
				      : json_is_array(limit) || json_equal(term, limit);

		for (size_t i = 0; i < json_array_size(term); i++)
			within &= has_user(limit, json_array_get(term, i));
		if (!term || !within)
			return name;
	}
	return NULL;
}

static int check_within(const json_t *terms, json_t *limits, const char *reseller,
			struct error *error)
{
	const char *name = excess(terms, limits);
	AUTO_FREE char *limit =
		name ? json_dumps(json_object_get(limits, name), JSON_ENCODE_ANY) : NULL;

	if (!name)
		return 0;
	return error_set(error, ERROR_DENIED,
			 "it goes beyond the limits of the reseller \"%s\", whose \"%s\" is %s",
			 reseller, name, limit ? limit : "less");
}

static int read_one(X509 *certificate, struct license *license, struct error *error)
{
	uint8_t digest[DIGEST_SIZE];

	*license = (struct license){.terms = terms_of(certificate, error),
				    .holder = certificate_summary_of(certificate)};
	if (!license->terms)
		return -1;
	if (!X509_digest(certificate, EVP_sha256(), digest, NULL))
		return certs_failure(error, ERROR_FAILED, "cannot hash the license");
	digest_text(digest, license->id);
	return 0;
}

int license_read(const char *pem, struct license *license, struct error *error)
{
	AUTO_CERTIFICATE X509 *certificate = certificate_parse(pem, error);

	return certificate ? read_one(certificate, license, error) : -1;
}

static int apply_reseller(struct license *license, X509 *certificate, struct error *error)
{
	AUTO_LICENSE struct license reseller = {0};

	if (read_one(certificate, &reseller, error) < 0 ||
	    check_within(license->terms, reseller.terms, reseller.holder.name, error) < 0)
		return -1;
	if (json_object_get(reseller.terms, "seats")) {
		license->pool_seats = json_integer_value(json_object_get(reseller.terms, "seats"));
		memcpy(license->pool_id, reseller.id, sizeof(reseller.id));
	}
	return 0;
}

int license_verify(const char *pem, const char *licensor, struct license *license,
		   struct error *error)
{
	AUTO_CHAIN STACK_OF(X509) *given = chain_parse(pem);
	AUTO_CHAIN STACK_OF(X509) *chain = NULL;

	if (license_read(pem, license, error) < 0)
		return -1;
	if (sk_X509_num(given) <= 0)
		return error_memory(error);
	if (license->holder.until < time(NULL))
		return error_set(error, ERROR_DENIED,
				 "it expired on %s; ask the vendor for a new one",
				 certificate_date(license->holder.until).text);
	chain = chain_verify(sk_X509_value(given, 0), given, licensor, error);
	for (int i = 1; i < sk_X509_num(chain); i++) {
		int64_t until = certificate_summary_of(sk_X509_value(chain, i)).until;

		license->holder.until =
			until < license->holder.until ? until : license->holder.until;
		if (i + 1 < sk_X509_num(chain) &&
		    apply_reseller(license, sk_X509_value(chain, i), error) < 0)
			return -1;
	}
	return chain ? 0 : -1;
}

static int inherit(const struct identity *issuer, const struct license_order *order,
		   struct error *error)
{
	AUTO_LICENSE struct license own = {0};

	if (license_read(order->under, &own, error) < 0)
		return -1;
	if (!own.holder.may_issue ||
	    strcmp(own.holder.key_id, certificate_summary_of(issuer->certificate).key_id) != 0)
		return error_set(
			error, ERROR_INVALID,
			"the license after --under is no reseller's, or not for this vendor's key");
	if (json_object_update_missing(order->terms, own.terms) < 0)
		return error_memory(error);
	return check_within(order->terms, own.terms, own.holder.name, error);
}

int license_issue(const struct identity *issuer, const struct license_order *order,
		  struct buffer *pem, struct error *error)
{
	AUTO_CERTIFICATE X509 *signer =
		certificate_parse(order->under ? order->under : issuer->certificate_pem, error);
	AUTO_CERTIFICATE X509 *holder = signer ? certificate_parse(order->holder, error) : NULL;
	struct certificate_summary own, theirs;
	struct certificate_form form;
	int result;

	if (!holder || (order->under && inherit(issuer, order, error) < 0))
		return -1;
	own = certificate_summary_of(signer);
	theirs = certificate_summary_of(holder);
	if (!own.may_issue)
		return error_set(
			error, ERROR_INVALID,
			"the vendor's certificate may not issue others; get one with CA:TRUE, or make a second vendor for licenses");
	if (order->until > own.until)
		return error_set(error, ERROR_DENIED,
				 "it would outlast its issuer's own certificate, which ends on %s",
				 certificate_date(own.until).text);
	theirs.name[ub_common_name] = '\0';
	form = (struct certificate_form){.unit = order->for_reseller ? "SecModule reseller"
								     : "SecModule license",
					 .name = theirs.name[0] ? theirs.name : "unnamed",
					 .key = X509_get0_pubkey(holder),
					 .may_issue = order->for_reseller,
					 .until = order->until ? order->until : own.until,
					 .extension = encode_terms(order->terms)};
	result = form.extension ? certificate_issue(&form, signer, &issuer->key, pem, error)
				: error_memory(error);
	X509_EXTENSION_free(form.extension);
	buffer_add_text(pem, order->under ? order->under : "");
	return result < 0 ? -1 : buffer_check(pem, error);
}
