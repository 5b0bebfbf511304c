#include "registry/sources.h"

#include "registry/sql.h"

#define DESCRIBE_SOURCE                                               \
	"SELECT url, repository, options, serial, signer, " SQL_TIME( \
		"expires") " AS expires, " SQL_TIME("synced") " AS synced FROM sources"

static int no_such_source(const char *url, struct error *error)
{
	return error_set(error, ERROR_NOT_FOUND,
			 "%s is not a source; \"repotool source list\" shows them", url);
}

int sources_add(struct registry *registry, const char *url, const char *repository,
		const char *options, struct error *error)
{
	return sql_run(registry,
		       "INSERT INTO sources (url, repository, options) VALUES (?1, ?2, ?3)"
		       " ON CONFLICT (url) DO UPDATE SET repository = ?2, options = ?3",
		       VALUES(sql_text(url), sql_text(repository), sql_text(options)), error);
}

int sources_remove(struct registry *registry, const char *url, struct error *error)
{
	int removed = sql_run(registry, "DELETE FROM sources WHERE url = ?", VALUES(sql_text(url)),
			      error);

	return removed ? removed : no_such_source(url, error);
}

json_t *sources_find(struct registry *registry, const char *url, struct error *error)
{
	json_auto_t *found = sql_objects(registry, DESCRIBE_SOURCE " WHERE url = ?",
					 VALUES(sql_text(url)), error);

	if (found && !json_array_size(found))
		no_such_source(url, error);
	return json_incref(json_array_get(found, 0));
}

json_t *sources_list(struct registry *registry, struct error *error)
{
	return sql_objects(registry, DESCRIBE_SOURCE " ORDER BY url", NULL, error);
}

int sources_advance(struct registry *registry, const char *url, int64_t serial, int64_t expires,
		    const char *signer, struct error *error)
{
	return sql_run(
		registry,
		"UPDATE sources SET serial = ?, expires = ?, signer = ?, synced = unixepoch() WHERE url = ?",
		VALUES(sql_int(serial), sql_int(expires), sql_text(signer), sql_text(url)), error);
}

int sources_has(struct registry *registry, const char *url, const char *digest, struct error *error)
{
	return (int)sql_number(registry, "SELECT 1 FROM synced WHERE source = ? AND digest = ?",
			       VALUES(sql_text(url), sql_text(digest)), error);
}

int sources_note(struct registry *registry, const char *url, const char *digest,
		 struct error *error)
{
	return sql_run(
		registry,
		"INSERT OR IGNORE INTO synced (source, digest) SELECT url, ?2 FROM sources WHERE url = ?1",
		VALUES(sql_text(url), sql_text(digest)), error);
}
