#include "certs/digest.h"

#include <endian.h>
#include <stdbool.h>

#include "certs/internal.h"
#include "common/format.h"

int digest_bytes(const void *bytes, size_t size, uint8_t digest[DIGEST_SIZE], struct error *error)
{
	if (!EVP_Digest(bytes, size, digest, NULL, EVP_sha256(), NULL))
		return certs_failure(error, ERROR_FAILED, "cannot compute a digest");
	return 0;
}

int digest_parts(const struct digest_part *parts, size_t count, uint8_t digest[DIGEST_SIZE],
		 struct error *error)
{
	EVP_MD_CTX *context = EVP_MD_CTX_new();
	bool ok = context && EVP_DigestInit_ex(context, EVP_sha256(), NULL);

	for (size_t i = 0; ok && i < count; i++) {
		uint64_t size = htole64(parts[i].size);

		ok = EVP_DigestUpdate(context, &size, sizeof(size)) &&
		     EVP_DigestUpdate(context, parts[i].bytes, parts[i].size);
	}
	ok = ok && EVP_DigestFinal_ex(context, digest, NULL);
	EVP_MD_CTX_free(context);
	return ok ? 0 : certs_failure(error, ERROR_FAILED, "cannot compute a digest");
}

void digest_text(const uint8_t digest[DIGEST_SIZE], char text[DIGEST_TEXT_SIZE])
{
	hex_encode(text, digest, DIGEST_SIZE);
}
