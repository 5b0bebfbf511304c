# usage: awk -f for-man.awk pages.txt DOC...
# Adapts pages of docs/ to a terminal: a table becomes a list, and a link names a manual page.

function split_row(row, cells,    count, i) {
	gsub(/\\\|/, "\001", row)
	gsub(/^\| *| *\|$/, "", row)
	count = split(row, cells, / *\| */)
	for (i = 1; i <= count; i++)
		gsub(/\001/, "|", cells[i])
	return count
}

NR == FNR {
	sub(/\./, "(", $1)
	for (i = /^[a-z]/ ? split($3, docs, ",") : 0; i; i--)
		page_of[docs[i] ".md"] = $1 ")"
	next
}

FNR == 1 { print "" }
/^```/ { code = !code }
code || /^    / { print; next }
/^!\[/ { next }
/^# / { $0 = toupper($0) }

{
	while (match($0, /\[[^]]*\]\([^)]*\)/)) {
		link = substr($0, RSTART + 1, RLENGTH - 1)
		sub(/\]\(.*/, "", link)
		if (link in page_of)
			link = page_of[link]
		$0 = substr($0, 1, RSTART - 1) link substr($0, RSTART + RLENGTH)
	}
}

!/^\|/ { rows = 0; print; next }
++rows == 1 { columns = split_row($0, heads) }
rows == 1 && columns == 2 && heads[1] != "" { print "*" heads[1] "*\n: *" heads[2] "*\n" }

rows > 2 {
	split_row($0, cells)
	printf "%s\n:", cells[1]
	for (i = 2; i <= columns; i++)
		if (cells[i] != "")
			printf " %s%s%s", (columns > 2 ? "*" heads[i] ":* " : ""), cells[i],
				(i < columns && cells[i] !~ /\.$/ ? ";" : "")
	print "\n"
}
