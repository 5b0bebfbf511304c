#include "registry/schema.h"

#include <stdio.h>

#include "registry/sql.h"

#define APPLICATION_ID 0x534d4f44 /* "SMOD" */

/* Append only: a migration that has been released never changes. */
static const char *const migrations[] = {
	"CREATE TABLE host ("
	"  id INTEGER PRIMARY KEY CHECK (id = 1),"
	"  certificate TEXT NOT NULL);"

	/* Large values have tables of their own, so that changing a row does not copy them. */
	"CREATE TABLE secrets ("
	"  id INTEGER PRIMARY KEY AUTOINCREMENT,"
	"  digest BLOB NOT NULL,"
	"  sealed_key BLOB NOT NULL);"
	"CREATE TABLE ciphertexts ("
	"  secret INTEGER PRIMARY KEY REFERENCES secrets ON DELETE CASCADE,"
	"  bytes BLOB NOT NULL);"

	"CREATE TABLE modules ("
	"  id INTEGER PRIMARY KEY,"
	"  key TEXT NOT NULL UNIQUE,"
	"  name TEXT NOT NULL);"
	"CREATE TABLE versions ("
	"  id INTEGER PRIMARY KEY AUTOINCREMENT,"
	"  module INTEGER NOT NULL REFERENCES modules,"
	"  number INTEGER NOT NULL,"
	"  digest BLOB NOT NULL,"
	"  secret INTEGER NOT NULL REFERENCES secrets,"
	"  mode TEXT NOT NULL DEFAULT 'shared',"
	"  soname TEXT," /* only of a shared object */
	"  revoked INTEGER NOT NULL DEFAULT 0,"
	"  reason TEXT,"
	"  function_count INTEGER NOT NULL,"
	"  global_count INTEGER NOT NULL,"
	"  size INTEGER NOT NULL,"
	"  source TEXT,"
	"  licensor TEXT," /* the id of the key that its licenses must come from */
	"  licensor_certificate TEXT,"
	"  time INTEGER NOT NULL,"
	"  uid INTEGER NOT NULL,"
	"  UNIQUE (module, number));"
	"CREATE INDEX versions_by_digest ON versions (module, digest);"
	"CREATE TABLE removed_versions ("
	"  module INTEGER NOT NULL REFERENCES modules,"
	"  number INTEGER NOT NULL,"
	"  PRIMARY KEY (module, number)) WITHOUT ROWID;"
	"CREATE TABLE parts ("
	"  version INTEGER PRIMARY KEY REFERENCES versions ON DELETE CASCADE,"
	"  manifest BLOB NOT NULL,"
	"  stub BLOB NOT NULL);"
	"CREATE TABLE functions ("
	"  version INTEGER NOT NULL REFERENCES versions ON DELETE CASCADE,"
	"  number INTEGER NOT NULL,"
	"  name TEXT NOT NULL,"
	"  permitted INTEGER NOT NULL DEFAULT 0,"
	"  denied INTEGER NOT NULL DEFAULT 0,"
	"  PRIMARY KEY (version, number)) WITHOUT ROWID;"

	"CREATE TABLE policy_contents ("
	"  id INTEGER PRIMARY KEY AUTOINCREMENT,"
	"  version INTEGER NOT NULL REFERENCES versions ON DELETE CASCADE,"
	"  digest BLOB NOT NULL,"
	"  permissive INTEGER NOT NULL,"
	"  code INTEGER REFERENCES secrets,"
	"  hook INTEGER REFERENCES secrets,"
	"  ruling BLOB NOT NULL,"
	"  text BLOB NOT NULL);"
	"CREATE INDEX policy_contents_by_digest ON policy_contents (version, digest);"
	"CREATE TABLE policy_revisions ("
	"  version INTEGER NOT NULL REFERENCES versions ON DELETE CASCADE,"
	"  name TEXT NOT NULL,"
	"  number INTEGER NOT NULL,"
	"  action TEXT NOT NULL,"
	"  contents INTEGER REFERENCES policy_contents,"
	"  undo INTEGER,"
	"  restores INTEGER,"
	"  current INTEGER NOT NULL,"
	"  time INTEGER NOT NULL,"
	"  uid INTEGER NOT NULL,"
	"  UNIQUE (version, name, number));"
	"CREATE UNIQUE INDEX current_policies ON policy_revisions (version, name) WHERE current;"

	"CREATE TABLE grants ("
	"  module INTEGER NOT NULL REFERENCES modules,"
	"  policy TEXT NOT NULL,"
	"  is_group INTEGER NOT NULL,"
	"  grantee INTEGER NOT NULL,"
	"  number INTEGER NOT NULL," /* of the version; 0 for all */
	"  PRIMARY KEY (module, policy, is_group, grantee, number)) WITHOUT ROWID;"

	"CREATE TABLE trusted ("
	"  id TEXT PRIMARY KEY,"
	"  name TEXT NOT NULL,"
	"  until INTEGER NOT NULL,"
	"  certificate TEXT NOT NULL) WITHOUT ROWID;"
	"CREATE TABLE origins ("
	"  version INTEGER PRIMARY KEY REFERENCES versions ON DELETE CASCADE,"
	"  name TEXT NOT NULL,"
	"  key TEXT NOT NULL,"
	"  anchor TEXT NOT NULL,"
	"  packed INTEGER NOT NULL);"
	"CREATE TABLE licenses ("
	"  id TEXT PRIMARY KEY,"
	"  module INTEGER NOT NULL REFERENCES modules,"
	"  licensor TEXT NOT NULL,"
	"  holder TEXT NOT NULL,"
	"  policy TEXT,"
	"  users TEXT,"
	"  uids TEXT,"
	"  seats INTEGER,"
	"  until INTEGER NOT NULL,"
	"  pool TEXT NOT NULL,"
	"  pool_seats INTEGER NOT NULL,"
	"  revoked_by TEXT,"
	"  chain TEXT NOT NULL) WITHOUT ROWID;"
	"CREATE TABLE revocations (list TEXT PRIMARY KEY) WITHOUT ROWID;"
	"CREATE TABLE sources ("
	"  url TEXT PRIMARY KEY,"
	"  repository TEXT NOT NULL,"
	"  options TEXT NOT NULL,"
	"  signer TEXT,"
	"  serial INTEGER,"
	"  expires INTEGER,"
	"  synced INTEGER) WITHOUT ROWID;"
	"CREATE TABLE synced ("
	"  source TEXT NOT NULL REFERENCES sources ON DELETE CASCADE,"
	"  digest TEXT NOT NULL,"
	"  PRIMARY KEY (source, digest)) WITHOUT ROWID;"

	"CREATE TABLE audit ("
	"  id INTEGER PRIMARY KEY AUTOINCREMENT,"
	"  is_change INTEGER NOT NULL,"
	"  serial INTEGER NOT NULL," /* counts changes and other events apart */
	"  time INTEGER NOT NULL,"   /* microseconds */
	"  event TEXT NOT NULL,"
	"  uid INTEGER NOT NULL,"
	"  pid INTEGER,"
	"  module_key TEXT,"
	"  module TEXT,"
	"  version INTEGER,"
	"  policy TEXT,"
	"  function TEXT,"
	"  line INTEGER,"
	"  detail TEXT);"
	"CREATE INDEX audit_by_serial ON audit (is_change, serial);"
	"CREATE INDEX audit_by_time ON audit (time);",
};

int schema_version(struct registry *registry, struct error *error)
{
	AUTO_ROWS sqlite3_stmt *rows = sql_query(
		registry,
		"SELECT application_id, user_version, (SELECT count(*) FROM sqlite_master)"
		" FROM pragma_application_id, pragma_user_version",
		NULL, error);
	int application;
	int version;

	if (sql_next(rows, error) < 0)
		return -1;
	application = sqlite3_column_int(rows, 0);
	version = sqlite3_column_int(rows, 1);
	if (!application && !version && !sqlite3_column_int(rows, 2))
		return 0;
	if (application != APPLICATION_ID || version < 1)
		return error_set(
			error, ERROR_INVALID,
			"this is a database, but not a SecModule registry; check the path");
	if (version > (int)COUNT_OF(migrations))
		return error_set(
			error, ERROR_CONFLICT,
			"this registry has format %d, from a newer release, and this one knows only up to %zu; upgrade SecModule",
			version, COUNT_OF(migrations));
	return version;
}

static int apply(struct registry *registry, int index, struct error *error)
{
	char stamp[96];

	snprintf(stamp, sizeof(stamp), "PRAGMA application_id = %d; PRAGMA user_version = %d",
		 APPLICATION_ID, index + 1);
	if (sqlite3_exec(registry->db, migrations[index], NULL, NULL, NULL) != SQLITE_OK ||
	    sqlite3_exec(registry->db, stamp, NULL, NULL, NULL) != SQLITE_OK)
		return sql_failure(registry->db, error);
	return 0;
}

int schema_migrate(struct registry *registry, struct error *error)
{
	int version = schema_version(registry, error);

	if (version < 0)
		return -1;
	for (; version < (int)COUNT_OF(migrations); version++) {
		if (registry_begin(registry, REGISTRY_WRITE, error) < 0 ||
		    registry_end(registry, apply(registry, version, error), error) < 0)
			return -1;
	}
	return 0;
}
