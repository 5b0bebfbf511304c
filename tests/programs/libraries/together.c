/* Three libraries in one call chain: a Lua script asks SQLite, whose query asks zlib. */
#include <lua5.4/lauxlib.h>
#include <lua5.4/lualib.h>
#include <sqlite3.h>
#include <zlib.h>

static sqlite3 *database;

static void checksum(sqlite3_context *context, int count, sqlite3_value **values)
{
	const unsigned char *text = sqlite3_value_text(values[count - 1]);
	int size = sqlite3_value_bytes(values[count - 1]);

	sqlite3_result_int64(context, (sqlite3_int64)crc32(0, text, (unsigned)size));
}

static int push_value(void *lua, int count, char **values, char **names)
{
	(void)names;
	lua_pushstring(lua, values[count - 1]);
	return 0;
}

static int query(lua_State *lua)
{
	if (sqlite3_exec(database, luaL_checkstring(lua, 1), push_value, lua, NULL) != SQLITE_OK)
		return luaL_error(lua, "%s", sqlite3_errmsg(database));
	return 1;
}

int main(void)
{
	lua_State *lua = luaL_newstate();

	sqlite3_open(":memory:", &database);
	sqlite3_create_function(database, "crc", 1, SQLITE_UTF8, NULL, checksum, NULL, NULL);
	luaL_openlibs(lua);
	lua_register(lua, "query", query);
	return luaL_dostring(lua, "print(pcall(query, 'SELECT nonsense'))"
				  "print(('%x'):format(query('SELECT crc(123456789)')))");
}
