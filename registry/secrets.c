#include "registry/secrets.h"

#include "registry/sql.h"

int64_t secrets_add(struct registry *registry, const uint8_t *digest, const void *seal,
		    size_t seal_size, const struct buffer *ciphertext, struct error *error)
{
	int64_t secret = sql_insert(
		registry, "INSERT INTO secrets (digest, sealed_key) VALUES (?, ?)",
		VALUES(sql_blob(digest, REGISTRY_DIGEST_SIZE), sql_blob(seal, seal_size)), error);

	if (secret < 0 ||
	    sql_run(registry, "INSERT INTO ciphertexts (secret, bytes) VALUES (?, ?)",
		    VALUES(sql_int(secret), sql_blob(ciphertext->data, ciphertext->size)),
		    error) < 0)
		return -1;
	return secret;
}

int secrets_seal(struct registry *registry, int64_t secret, struct buffer *seal,
		 struct error *error)
{
	return sql_bytes(registry, "SELECT sealed_key FROM secrets WHERE id = ?",
			 VALUES(sql_int(secret)), seal, error);
}

int secrets_ciphertext(struct registry *registry, int64_t secret, uint8_t *digest,
		       struct buffer *ciphertext, struct error *error)
{
	AUTO_ROWS sqlite3_stmt *rows =
		sql_query(registry, "SELECT (SELECT digest FROM secrets WHERE id = ?)",
			  VALUES(sql_int(secret)), error);

	if (sql_next(rows, error) < 0 ||
	    sql_column_bytes(rows, 0, digest, REGISTRY_DIGEST_SIZE, error) < 0)
		return -1;
	return sql_bytes(registry, "SELECT bytes FROM ciphertexts WHERE secret = ?",
			 VALUES(sql_int(secret)), ciphertext, error);
}

int secrets_sweep(struct registry *registry, struct error *error)
{
	return sql_run(registry,
		       "DELETE FROM secrets WHERE id NOT IN (SELECT secret FROM versions"
		       " UNION ALL SELECT code FROM policy_contents WHERE code NOT NULL"
		       " UNION ALL SELECT hook FROM policy_contents WHERE hook NOT NULL)",
		       NULL, error);
}
