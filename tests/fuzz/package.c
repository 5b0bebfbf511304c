/*
 * The package reader. An input is read as a file, as a license or a list, and then as the
 * contents.json of a well-signed package, since a fuzzer can't get past a signature by itself.
 */
#include <stdlib.h>

#include "certs/license.h"
#include "certs/package.h"
#include "certs/revocations.h"
#include "certs/vendor.h"
#include "tests/fuzz/fuzz.h"

static struct identity *vendor;
static struct buffer sample;

static void write_package(json_t *contents, struct buffer *bytes)
{
	const struct tar_member member = {"stub.a", {(const uint8_t *)"stub", 4}};
	struct error error;

	bundle_write(vendor, PACKAGE_KIND, contents, &member, 1, bytes, &error);
}

int LLVMFuzzerInitialize(int *argc, char ***argv)
{
	json_auto_t *contents = json_pack("{ss ss si si s[] s[]}", "module", "a", "digest", "",
					  "version", 1, "packed", 1, "hosts", "policies");
	struct error error;

	(void)argc;
	(void)argv;
	vendor = vendor_generate("Fuzz", &error);
	write_package(contents, &sample);
	return 0;
}

static bool opens(const uint8_t *bytes, size_t size)
{
	AUTO_PACKAGE struct package package = {0};
	struct error error;

	return package_open(&package, (struct mapping){bytes, size}, identity_certificate(vendor),
			    &error) == 0;
}

/* The input's bytes say what to change in a good package. Outside its signature, that must show. */
static void change_sample(const uint8_t *data, size_t size)
{
	size_t at = size > 2 ? (size_t)(data[0] << 8 | data[1]) % sample.size : 0;
	struct reader tar = reader_of(sample.data, sample.size);
	struct tar_member signature;

	if (size <= 2 || !data[2] || tar_next(&tar, &signature) <= 0 ||
	    tar_next(&tar, &signature) <= 0)
		return;
	sample.data[at] ^= data[2];
	if (opens(sample.data, sample.size) &&
	    (size_t)(sample.data + at - signature.bytes.data) >= signature.bytes.size)
		abort();
	sample.data[at] ^= data[2];
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	json_auto_t *contents = json_loadb((const char *)data, size, 0, NULL);
	AUTO_BUFFER struct buffer signed_bytes = {0}, pem = {0};
	AUTO_LICENSE struct license license = {0};
	struct error error;

	opens(data, size);
	change_sample(data, size);
	if (revocations_read(data, size, &pem))
		revocations_check(buffer_text(&pem), identity_certificate(vendor));
	else if (certificate_read(data, size, &pem, &error) == 0)
		license_verify(buffer_text(&pem), identity_certificate(vendor), &license, &error);
	if (json_is_object(contents)) {
		write_package(contents, &signed_bytes);
		opens(signed_bytes.data, signed_bytes.size);
	}
	return 0;
}
