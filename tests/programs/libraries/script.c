/* Runs a Lua script. Lua's errors and yields are longjmps, here across frames of both sides. */
#include <lua5.4/lauxlib.h>
#include <lua5.4/lualib.h>
#include <setjmp.h>
#include <stdio.h>

static jmp_buf after_panic;

/* through(f, ...) calls f from a frame of the program's. */
static int through(lua_State *lua)
{
	lua_call(lua, lua_gettop(lua) - 1, LUA_MULTRET);
	return lua_gettop(lua);
}

static int complain(lua_State *lua)
{
	return luaL_error(lua, "%s is not %f", luaL_checkstring(lua, 1), 2.5);
}

static int give_way(lua_State *lua)
{
	return lua_yield(lua, lua_gettop(lua));
}

static int panic(lua_State *lua)
{
	printf("panic: %s\n", lua_tostring(lua, -1));
	longjmp(after_panic, 1);
}

int main(int argc, char **argv)
{
	lua_State *lua = luaL_newstate();

	luaL_openlibs(lua);
	lua_register(lua, "through", through);
	lua_register(lua, "complain", complain);
	lua_register(lua, "give_way", give_way);
	if (luaL_dofile(lua, argv[argc - 1])) {
		(void)fprintf(stderr, "%s\n", lua_tostring(lua, -1));
		return 1;
	}
	lua_atpanic(lua, panic);
	if (!setjmp(after_panic))
		luaL_error(lua, "nothing catches this");
	lua_close(lua);
	return 0;
}
