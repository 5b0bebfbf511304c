/* usage: trees COUNT. A Lua script that builds and drops that many trees of tables and strings. */
#include <lua5.4/lauxlib.h>
#include <lua5.4/lualib.h>

#include "timing.h"

static const char script[] = "local function tree(depth)\n"
			     "  if depth == 0 then return {tostring(math.random(1e6))} end\n"
			     "  return {tree(depth - 1), tree(depth - 1)}\n"
			     "end\n"
			     "local kept = {}\n"
			     "for i = 1, count do kept[i % 8] = tree(12) end\n";

int main(int argc, char **argv)
{
	lua_State *lua = luaL_newstate();

	luaL_openlibs(lua);
	lua_pushinteger(lua, number(argv[argc - 1]));
	lua_setglobal(lua, "count");
	MUST(!luaL_dostring(lua, script));
	lua_close(lua);
	return 0;
}
