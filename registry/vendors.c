#include "registry/vendors.h"

#include "registry/sql.h"

#define DESCRIBE_VENDOR                                                                                            \
	"SELECT t.id, t.name, " SQL_TIME(                                                                          \
		"t.until") " AS until, (SELECT json_group_array(m.name || '@' || v.number)"                        \
			   " FROM origins o JOIN versions v ON v.id = o.version JOIN modules m ON m.id = v.module" \
			   " WHERE o.anchor = t.id) AS 'modules:json' FROM trusted t"

int vendors_trust(struct registry *registry, const char *id, const char *name, int64_t until,
		  const char *certificate, struct error *error)
{
	return sql_run(
		registry,
		"INSERT INTO trusted (id, name, until, certificate) VALUES (?1, ?2, ?3, ?4) ON CONFLICT (id)"
		" DO UPDATE SET name = ?2, until = ?3, certificate = ?4 WHERE certificate != ?4",
		VALUES(sql_text(id), sql_text(name), sql_int(until), sql_text(certificate)), error);
}

json_t *vendors_distrust(struct registry *registry, const char *wanted, struct error *error)
{
	json_auto_t *found =
		sql_objects(registry, DESCRIBE_VENDOR " WHERE " SQL_ID_IS("t.id") " OR t.name = ?1",
			    VALUES(sql_text(wanted)), error);
	json_t *vendor = json_array_size(found) == 1 ? json_array_get(found, 0) : NULL;

	if (found && !vendor)
		error_set(error, ERROR_NOT_FOUND,
			  "%s trusted certificate has that id or name; see \"repotool trust list\"",
			  json_array_size(found) ? "more than one" : "no");
	if (!vendor ||
	    sql_run(registry, "DELETE FROM trusted WHERE id = ?",
		    VALUES(sql_text(json_string_value(json_object_get(vendor, "id")))), error) < 0)
		return NULL;
	return json_incref(vendor);
}

json_t *vendors_list(struct registry *registry, struct error *error)
{
	return sql_objects(registry, DESCRIBE_VENDOR " ORDER BY t.name", NULL, error);
}

int vendors_certificates(struct registry *registry, struct buffer *pem, struct error *error)
{
	return sql_bytes(registry,
			 "SELECT ifnull(group_concat(certificate, ''), char(10)) FROM trusted",
			 NULL, pem, error);
}

int vendors_check_owner(struct registry *registry, const char *module, const struct origin *origin,
			struct error *error)
{
	const struct origin *own = origin ? origin : &(struct origin){0};
	AUTO_ROWS sqlite3_stmt *rows = NULL;
	char key[NAME_SIZE], owner[2 * NAME_SIZE];
	int found;

	name_key(module, key);
	rows = sql_query(
		registry,
		"SELECT iif(o.version NOT NULL, printf('the vendor \"%s\" (key %.16s)', o.name, o.key),"
		" 'a library that was imported on this host')"
		" FROM versions v JOIN modules m ON m.id = v.module LEFT JOIN origins o ON o.version = v.id"
		" WHERE m.key = ? AND o.key IS NOT ? AND (o.name = ? AND o.anchor = ?) IS NOT TRUE",
		VALUES(sql_text(key), sql_text(own->key_id), sql_text(own->name),
		       sql_text(own->anchor_id)),
		error);
	found = sql_next(rows, error);
	if (found <= 0 || sql_column_text(rows, 0, owner, sizeof(owner), error) < 0)
		return found ? -1 : 0;
	return error_set(error, ERROR_CONFLICT, "the name %s belongs to %s; %s", module, owner,
			 origin ? "remove its versions first" : "choose another with --name");
}

int64_t vendors_packed(struct registry *registry, const struct version *version,
		       struct error *error)
{
	return sql_number(registry, "SELECT packed FROM origins WHERE version = ?",
			  VALUES(sql_int(version->id)), error);
}

int vendors_set_origin(struct registry *registry, const struct version *version,
		       const struct origin *origin, struct error *error)
{
	return sql_run(
		registry,
		"REPLACE INTO origins (version, name, key, anchor, packed) VALUES (?, ?, ?, ?, ?)",
		VALUES(sql_int(version->id), sql_text(origin->name), sql_text(origin->key_id),
		       sql_text(origin->anchor_id), sql_int(origin->packed)),
		error);
}
