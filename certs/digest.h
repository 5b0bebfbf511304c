/* SHA-256. */
#ifndef CERTS_DIGEST_H
#define CERTS_DIGEST_H

#include <stddef.h>
#include <stdint.h>

#include "common/error.h"

#define DIGEST_SIZE 32
#define DIGEST_TEXT_SIZE (2 * DIGEST_SIZE + 1)

struct digest_part {
	const void *bytes;
	size_t size;
};

int digest_bytes(const void *bytes, size_t size, uint8_t digest[DIGEST_SIZE], struct error *error);

/*
 * Hashes each part after its size (64 bits, little-endian), so that no two lists have the same
 * input. A version's digest is this, over its image and its stub archive.
 */
int digest_parts(const struct digest_part *parts, size_t count, uint8_t digest[DIGEST_SIZE],
		 struct error *error);

/* Lower-case hexadecimal, with a NUL. */
void digest_text(const uint8_t digest[DIGEST_SIZE], char text[DIGEST_TEXT_SIZE]);

#endif
