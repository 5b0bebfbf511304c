#include "registry/copy.h"

#include <fcntl.h>
#include <string.h>

#include "common/format.h"
#include "registry/schema.h"
#include "registry/sql.h"

#define SQLITE_MAGIC "SQLite format 3"
#define SQLITE_HEADER_SIZE 100
/* The two bytes of the header that are 2 for a file with a write-ahead log, and else 1. */
#define LOG_MARK_OFFSET 18

/* A file without a name can have neither a log nor a journal on disk, and needs no sync. */
static const char settings[] = "PRAGMA trusted_schema = OFF;"
			       "PRAGMA cell_size_check = ON;"
			       "PRAGMA temp_store = MEMORY;"
			       "PRAGMA journal_mode = MEMORY;"
			       "PRAGMA synchronous = OFF;"
			       "PRAGMA secure_delete = ON;";

static const char inheritance[] =
	"INSERT OR IGNORE INTO main.modules (key, name) SELECT key, name FROM live.modules;"

	"INSERT OR IGNORE INTO main.removed_versions (module, number)"
	" SELECT m.id, used.number FROM (SELECT module, number FROM live.versions"
	"  UNION SELECT module, number FROM live.removed_versions) used"
	" JOIN live.modules l ON l.id = used.module JOIN main.modules m ON m.key = l.key"
	" EXCEPT SELECT module, number FROM main.versions;"

	"INSERT INTO main.audit (is_change, serial, time, event, uid, pid, module_key, module,"
	"  version, policy, function, line, detail)"
	" SELECT is_change, row_number() OVER (PARTITION BY is_change ORDER BY id)"
	"  + ifnull((SELECT max(serial) FROM main.audit WHERE is_change = l.is_change), 0),"
	"  time, event, uid, pid, module_key, module, version, policy, function, line, detail"
	" FROM live.audit l WHERE NOT EXISTS (SELECT 1 FROM main.audit"
	"  WHERE time = l.time AND event = l.event AND uid = l.uid) ORDER BY id;"

	/* Whoever follows the audit waits for an id beyond the last live one. */
	"UPDATE main.sqlite_sequence SET seq = max(seq, ifnull((SELECT max(id) FROM live.audit), 0))"
	" WHERE name = 'audit';";

static int execute(struct registry *registry, const char *sql, struct error *error)
{
	if (sqlite3_exec(registry->db, sql, NULL, NULL, NULL) != SQLITE_OK)
		return sql_failure(registry->db, error);
	return 0;
}

/* Also gives a descriptor of the file, which is empty. SQLite has not looked at it yet. */
static struct registry *open_nameless(const char *folder, int *fd, struct error *error)
{
	AUTO_FREE char *path = format_string("%s/copy.XXXXXX", folder);
	struct registry *copy = path ? calloc(1, sizeof(*copy)) : NULL;
	int status;

	if (!copy) {
		error_memory(error);
		return NULL;
	}
	*fd = mkostemp(path, O_CLOEXEC);
	if (*fd < 0) {
		error_system(error, "cannot make a file in %s", folder);
		registry_close(copy);
		return NULL;
	}
	status =
		sqlite3_open_v2(path, &copy->db, SQLITE_OPEN_READWRITE | SQLITE_OPEN_NOMUTEX, NULL);
	unlink(path);
	if (status != SQLITE_OK) {
		sql_failure(copy->db, error);
		registry_close(copy);
		return NULL;
	}
	return copy;
}

static int transfer(struct registry *from, struct registry *to, struct error *error)
{
	sqlite3_backup *backup = sqlite3_backup_init(to->db, "main", from->db, "main");
	int status;

	if (!backup)
		return sql_failure(to->db, error);
	status = sqlite3_backup_step(backup, -1);
	if (sqlite3_backup_finish(backup) != SQLITE_OK)
		return sql_failure(to->db, error);
	if (status != SQLITE_DONE)
		return error_set(error, ERROR_FAILED, "cannot copy the registry: %s",
				 sqlite3_errstr(status));
	return 0;
}

static int clear_log_mark(int fd, struct error *error)
{
	if (pwrite(fd, "\1\1", 2, LOG_MARK_OFFSET) != 2)
		return error_system(error, "cannot write a copy of the registry");
	return 0;
}

int copy_take(struct registry *live, const char *folder, struct error *error)
{
	AUTO_CLOSE int fd = -1;
	AUTO_REGISTRY struct registry *copy = open_nameless(folder, &fd, error);

	if (!copy || execute(copy, settings, error) < 0 || transfer(live, copy, error) < 0 ||
	    clear_log_mark(fd, error) < 0)
		return -1;
	return take_fd(&fd);
}

struct registry *copy_open(const struct mapping *bytes, const char *folder, struct error *error)
{
	AUTO_CLOSE int fd = -1;
	AUTO_REGISTRY struct registry *copy = NULL;

	if (bytes->size < SQLITE_HEADER_SIZE ||
	    memcmp(bytes->data, SQLITE_MAGIC, sizeof(SQLITE_MAGIC)) != 0) {
		error_set(error, ERROR_INVALID, "%s; give a file that \"repotool backup\" wrote",
			  bytes->size ? "this is not a backup" : "the file is empty");
		return NULL;
	}
	copy = open_nameless(folder, &fd, error);
	if (!copy)
		return NULL;
	if (file_write_all(fd, bytes->data, bytes->size) < 0) {
		error_system(error, "cannot write a copy to %s", folder);
		return NULL;
	}
	if (clear_log_mark(fd, error) < 0 || execute(copy, settings, error) < 0 ||
	    schema_migrate(copy, error) < 0)
		return NULL;
	return TAKE(copy);
}

static json_t *undone(struct registry *copy, struct error *error)
{
	return sql_object(
		copy,
		"SELECT json_group_array(label) FILTER (WHERE kept IS NULL) AS 'dropped:json',"
		" json_group_array(label) FILTER (WHERE revoked AND NOT kept) AS 'reinstated:json'"
		" FROM (SELECT l.name || '@' || v.number AS label, v.revoked,"
		"  (SELECT revoked FROM main.versions JOIN main.modules m ON m.id = module"
		"   WHERE m.key = l.key AND number = v.number AND digest = v.digest) AS kept"
		"  FROM live.versions v JOIN live.modules l ON l.id = v.module"
		"  ORDER BY l.key, v.number)",
		NULL, error);
}

json_t *copy_inherit(struct registry *copy, struct registry *live, struct error *error)
{
	json_auto_t *changes = NULL;

	if (sql_run(copy, "ATTACH ? AS live",
		    VALUES(sql_text(sqlite3_db_filename(live->db, "main"))), error) < 0 ||
	    /* A transaction for writing would lock the live registry too. */
	    registry_begin(copy, REGISTRY_READ, error) < 0)
		return NULL;
	changes = undone(copy, error);
	if (registry_end(copy, changes ? execute(copy, inheritance, error) : -1, error) < 0) {
		sqlite3_exec(copy->db, "DETACH live", NULL, NULL, NULL);
		return NULL;
	}
	return execute(copy, "DETACH live", error) < 0 ? NULL : TAKE(changes);
}

int copy_install(struct registry *copy, struct registry *live, struct error *error)
{
	return transfer(copy, live, error);
}
