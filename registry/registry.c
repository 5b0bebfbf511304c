#include "registry/registry.h"

#include <sys/stat.h>

#include "registry/schema.h"
#include "registry/sql.h"

#define BUSY_MILLISECONDS 5000

static const char common_settings[] = "PRAGMA trusted_schema = OFF;"
				      "PRAGMA cell_size_check = ON;"
				      "PRAGMA temp_store = MEMORY;";

static const char reader_settings[] = "PRAGMA query_only = ON;";

static const char writer_settings[] = "PRAGMA journal_mode = WAL;"
				      "PRAGMA journal_size_limit = 8388608;"
				      "PRAGMA synchronous = FULL;"
				      "PRAGMA foreign_keys = ON;"
				      "PRAGMA secure_delete = ON;";

static int configure(struct registry *registry, const char *settings, struct error *error)
{
	if (sqlite3_exec(registry->db, settings, NULL, NULL, NULL) != SQLITE_OK)
		return sql_failure(registry->db, error);
	return 0;
}

static int connect_to(struct registry *registry, const char *path, enum registry_access access,
		      struct error *error)
{
	/* SQLite would let everyone read a file that it made. Its logs inherit this mode. */
	if (access == REGISTRY_WRITE && mknod(path, S_IFREG | 0600, 0) < 0 && errno != EEXIST)
		return error_system(error, "cannot make the registry");
	if (sqlite3_open_v2(path, &registry->db, SQLITE_OPEN_READWRITE | SQLITE_OPEN_NOMUTEX,
			    NULL) != SQLITE_OK)
		return sql_failure(registry->db, error);
	sqlite3_busy_timeout(registry->db, BUSY_MILLISECONDS);
	sqlite3_db_config(registry->db, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, 1, NULL);
	if (configure(registry, common_settings, error) < 0 || schema_version(registry, error) < 0)
		return -1;
	if (access == REGISTRY_READ)
		return configure(registry, reader_settings, error);

	sqlite3_db_config(registry->db, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, 0, NULL);
	if (configure(registry, writer_settings, error) < 0)
		return -1;
	return schema_migrate(registry, error);
}

struct registry *registry_open(const char *path, enum registry_access access, struct error *error)
{
	struct registry *registry = calloc(1, sizeof(*registry));

	if (!registry) {
		error_memory(error);
		return NULL;
	}
	if (connect_to(registry, path, access, error) < 0) {
		error_prefix(error, "%s", path);
		registry_close(registry);
		return NULL;
	}
	return registry;
}

void registry_close(struct registry *registry)
{
	if (!registry)
		return;
	sql_forget_statements(registry);
	sqlite3_close(registry->db);
	free(registry);
}

static void roll_back(struct registry *registry)
{
	if (!sqlite3_get_autocommit(registry->db))
		sqlite3_exec(registry->db, "ROLLBACK", NULL, NULL, NULL);
}

int registry_begin(struct registry *registry, enum registry_access access, struct error *error)
{
	/* An earlier rollback may itself have failed, for want of memory. */
	roll_back(registry);
	if (sql_run(registry, access == REGISTRY_WRITE ? "BEGIN IMMEDIATE" : "BEGIN", NULL, error) <
	    0)
		return -1;
	return 0;
}

int registry_end(struct registry *registry, int result, struct error *error)
{
	/* COMMIT fails once a read has met damage, even if finding that was the purpose. */
	if (result >= 0 && sqlite3_txn_state(registry->db, NULL) != SQLITE_TXN_READ &&
	    sql_run(registry, "COMMIT", NULL, error) < 0)
		result = -1;
	roll_back(registry);
	return result < 0 ? -1 : result;
}

int registry_scrub(struct registry *registry, struct error *error)
{
	if (sqlite3_wal_checkpoint_v2(registry->db, NULL, SQLITE_CHECKPOINT_TRUNCATE, NULL, NULL) !=
	    SQLITE_OK)
		return sql_failure(registry->db, error);
	return 0;
}

int registry_certificate(struct registry *registry, struct buffer *pem, struct error *error)
{
	/* Keys without a certificate are damage, and must not pass for a new registry. */
	int64_t used = sql_number(
		registry, "SELECT EXISTS (SELECT 1 FROM host) OR EXISTS (SELECT 1 FROM secrets)",
		NULL, error);

	if (used <= 0)
		return (int)used;
	return sql_bytes(registry, "SELECT certificate FROM host WHERE certificate != ''", NULL,
			 pem, error);
}

int registry_set_certificate(struct registry *registry, const char *pem, struct error *error)
{
	if (sql_run(registry, "REPLACE INTO host (id, certificate) VALUES (1, ?)",
		    VALUES(sql_text(pem)), error) < 0)
		return -1;
	return 0;
}
