-- For script.c, which provides through, complain and give_way.

local function descend(depth)
	if depth == 0 then complain("the bottom") end
	return through(descend, depth - 1)
end

print(pcall(descend, 50))
print(pcall(complain))
print(select(2, pcall(through, error, {code = 7})).code)
print(xpcall(through, function(text) return "handled " .. text end, complain, "this"))
print(load("return 1 +"))

local caught = 0
for i = 1, 2000 do
	caught = caught + (pcall(descend, i % 5) and 0 or 1)
end
print(caught, "caught")

local squares = coroutine.wrap(function()
	for i = 1, 3 do give_way(i * i) end
	complain("a coroutine")
end)
print(squares(), squares(), squares(), pcall(squares))

local words = {}
for word in ("the quick brown fox"):gmatch("%a+") do words[#words + 1] = word end
table.sort(words, function(a, b) return through(function() return a < b end) end)
print(table.concat(words, " "), ("%.6f %q"):format(math.sin(1) ^ 0.5, 1 / 3))

local file = io.tmpfile()
file:write("written by the module\n")
file:seek("set")
print(file:read("l"), io.open("/no/such/file"))
print(io.popen("echo from a child"):read("l"), os.execute("exit 3"))
print(os.date("!%F", 86400 * 365))
