#include "certs/bundle.h"

#include <string.h>

#include <openssl/cms.h>
#include <openssl/err.h>

#include "certs/internal.h"
#include "common/bounds.h"
#include "common/json.h"

#define CONTENTS "contents.json"
#define SIGNATURE "contents.sig"

static void cms_free(CMS_ContentInfo **cms)
{
	CMS_ContentInfo_free(*cms);
}

static int hash_text(struct mapping bytes, char text[DIGEST_TEXT_SIZE], struct error *error)
{
	uint8_t digest[DIGEST_SIZE];

	if (digest_bytes(bytes.data, bytes.size, digest, error) < 0)
		return -1;
	digest_text(digest, text);
	return 0;
}

static int add_signature(const struct identity *signer, const char *text, struct buffer *bytes,
			 struct error *error)
{
	AUTO_CHAIN STACK_OF(X509) *chain = chain_parse(signer->certificate_pem);
	AUTO_BIO BIO *contents = BIO_new_mem_buf(text, -1);
	CLEANUP(cms_free) CMS_ContentInfo *signature = NULL;
	unsigned char *encoded = NULL;
	int size;

	X509_free(sk_X509_shift(chain));
	signature = CMS_sign(signer->certificate, signer->key.pair, chain, contents,
			     CMS_DETACHED | CMS_BINARY | CMS_NOSMIMECAP);
	size = signature ? i2d_CMS_ContentInfo(signature, &encoded) : 0;
	if (size <= 0)
		return certs_failure(error, ERROR_FAILED, "cannot sign");
	tar_add(bytes, SIGNATURE, encoded, (size_t)size);
	OPENSSL_free(encoded);
	return 0;
}

int bundle_write(const struct identity *signer, const char *kind, json_t *contents,
		 const struct tar_member *members, size_t count, struct buffer *bytes,
		 struct error *error)
{
	json_auto_t *files = json_object();
	AUTO_FREE char *text = NULL;
	char digits[DIGEST_TEXT_SIZE];

	if (count > BUNDLE_MEMBERS_MAX)
		return error_set(error, ERROR_LIMIT,
				 "it would have more than %d files; pack the library anew",
				 BUNDLE_MEMBERS_MAX);
	for (size_t i = 0; i < count; i++) {
		if (hash_text(members[i].bytes, digits, error) < 0)
			return -1;
		if (json_object_get(files, members[i].name) ||
		    json_object_set_new(files, members[i].name, json_string(digits)) < 0)
			return error_set(error, ERROR_INVALID,
					 "two of its files would be called %s", members[i].name);
	}
	if (json_object_update_new(contents, json_pack("{ss si sO}", "kind", kind, "format",
						       BUNDLE_FORMAT, "files", files)) < 0 ||
	    !(text = json_dumps(contents, JSON_INDENT(1) | JSON_SORT_KEYS)))
		return error_memory(error);
	tar_add(bytes, CONTENTS, text, strlen(text));
	if (add_signature(signer, text, bytes, error) < 0)
		return -1;
	for (size_t i = 0; i < count; i++)
		tar_add(bytes, members[i].name, members[i].bytes.data, members[i].bytes.size);
	tar_end(bytes);
	return buffer_check(bytes, error);
}

bool bundle_recognize(const void *bytes, size_t size)
{
	return size >= sizeof(CONTENTS) && memcmp(bytes, CONTENTS, sizeof(CONTENTS)) == 0;
}

static int changed(const char *part, struct error *error)
{
	ERR_clear_error();
	return error_set(error, ERROR_DAMAGED,
			 "%s has changed since it was signed, or is cut short; get the file again",
			 part);
}

static int check_signer(struct bundle *bundle, CMS_ContentInfo *signature, const char *trusted,
			struct error *error)
{
	STACK_OF(X509) *signers = CMS_get0_signers(signature);
	X509 *signer = sk_X509_num(signers) == 1 ? sk_X509_value(signers, 0) : NULL;
	AUTO_CHAIN STACK_OF(X509) *others = CMS_get1_certs(signature);
	AUTO_CHAIN STACK_OF(X509) *chain = NULL;

	sk_X509_free(signers);
	if (!signer)
		return changed("its signature", error);
	bundle->signer = certificate_summary_of(signer);
	if (!trusted)
		return 0;
	chain = chain_verify(signer, others, trusted, error);
	if (!chain && error->kind == ERROR_NOT_FOUND)
		return error_set(
			error, ERROR_DENIED,
			"it is signed by \"%s\" (key %.16s), an unknown vendor; if you trust them, give their "
			"certificate to \"repotool trust add\"",
			bundle->signer.name, bundle->signer.key_id);
	if (!chain)
		return -1;
	memcpy(bundle->anchor_id,
	       certificate_summary_of(sk_X509_value(chain, sk_X509_num(chain) - 1)).key_id,
	       sizeof(bundle->anchor_id));
	return 0;
}

static int check_signature(struct bundle *bundle, struct mapping contents, struct mapping encoded,
			   const char *trusted, struct error *error)
{
	const unsigned char *next = encoded.data;
	CLEANUP(cms_free)
	CMS_ContentInfo *signature = d2i_CMS_ContentInfo(NULL, &next, (long)encoded.size);
	AUTO_BIO BIO *bio = BIO_new_mem_buf(contents.data, (int)contents.size);

	if (!signature || !bio ||
	    CMS_verify(signature, NULL, NULL, bio, NULL, CMS_BINARY | CMS_NO_SIGNER_CERT_VERIFY) !=
		    1)
		return changed(CONTENTS " or its signature", error);
	return check_signer(bundle, signature, trusted, error);
}

static int read_members(struct bundle *bundle, struct reader *tar, struct error *error)
{
	json_t *files = json_object_get(bundle->contents, "files");
	char digits[DIGEST_TEXT_SIZE];
	struct tar_member member;
	int found;

	bundle->members = calloc(BUNDLE_MEMBERS_MAX, sizeof(member));
	if (!bundle->members)
		return error_memory(error);
	while ((found = tar_next(tar, &member)) > 0 && bundle->count < BUNDLE_MEMBERS_MAX) {
		const char *expected = json_string_value(json_object_get(files, member.name));

		if (hash_text(member.bytes, digits, error) < 0)
			return -1;
		if (!expected || bundle_member(bundle, member.name))
			break;
		if (strcmp(digits, expected) != 0)
			return changed(member.name, error);
		bundle->members[bundle->count++] = member;
	}
	return found || bundle->count != json_object_size(files) ? changed("it", error) : 0;
}

int bundle_open(struct bundle *bundle, const char *kind, struct mapping bytes, const char *trusted,
		struct error *error)
{
	struct reader tar = reader_of(bytes.data, bytes.size);
	struct tar_member contents, signature;
	const char *its_kind = "";
	json_int_t format = 0;

	if (!bundle_recognize(bytes.data, bytes.size))
		return error_set(error, ERROR_INVALID,
				 "it is no SecModule %s, or its first bytes have changed", kind);
	if (tar_next(&tar, &contents) <= 0 || tar_next(&tar, &signature) <= 0 ||
	    strcmp(signature.name, SIGNATURE) != 0 ||
	    contents.bytes.size > LIMIT_BUNDLE_CONTENTS_SIZE ||
	    signature.bytes.size > LIMIT_CERTIFICATE_FILE_SIZE)
		return changed("it", error);
	if (check_signature(bundle, contents.bytes, signature.bytes, trusted, error) < 0 ||
	    !(bundle->contents = parse_json(contents.bytes.data, contents.bytes.size, error)))
		return -1;
	json_unpack(bundle->contents, "{s?I s?s}", "format", &format, "kind", &its_kind);
	if (format > BUNDLE_FORMAT)
		return error_set(
			error, ERROR_CONFLICT,
			"it has format %lld, from a newer release, and this one knows only %d; upgrade SecModule",
			format, BUNDLE_FORMAT);
	if (format < 1 || strcmp(its_kind, kind) != 0)
		return error_set(error, ERROR_INVALID, "it is signed, but is no SecModule %s",
				 kind);
	return read_members(bundle, &tar, error);
}

void bundle_close(struct bundle *bundle)
{
	json_decref(bundle->contents);
	free(bundle->members);
	*bundle = (struct bundle){0};
}

const struct mapping *bundle_member(const struct bundle *bundle, const char *name)
{
	for (size_t i = 0; i < bundle->count; i++)
		if (strcmp(bundle->members[i].name, name) == 0)
			return &bundle->members[i].bytes;
	return NULL;
}
