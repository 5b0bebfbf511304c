/*
 * usage: inserts FILE COUNT together|apart
 * Inserts that many rows and looks each one up, in the same transaction or each in its own.
 */
#include <sqlite3.h>
#include <string.h>
#include <unistd.h>

#include "timing.h"

static int count_row(void *rows, int columns, char **values, char **names)
{
	(void)names;
	*(long *)rows += columns == 1 && values[0];
	return 0;
}

int main(int argc, char **argv)
{
	long count, rows = 0;
	sqlite3 *database;
	char text[128];

	MUST(argc == 4);
	count = number(argv[2]);
	unlink(argv[1]);
	MUST(!sqlite3_open(argv[1], &database) &&
	     !sqlite3_exec(database, "CREATE TABLE t(id INTEGER PRIMARY KEY, name TEXT); BEGIN",
			   NULL, NULL, NULL));
	for (long i = 0; i < count; i++) {
		snprintf(text, sizeof(text), "INSERT INTO t VALUES(%ld, 'row %ld')", i, i);
		MUST(!sqlite3_exec(database, text, NULL, NULL, NULL));
	}
	if (!strcmp(argv[3], "apart"))
		MUST(!sqlite3_exec(database, "COMMIT", NULL, NULL, NULL));
	for (long i = 0; i < count; i++) {
		snprintf(text, sizeof(text), "SELECT name FROM t WHERE id = %ld", i * 7919 % count);
		MUST(!sqlite3_exec(database, text, count_row, &rows, NULL));
	}
	if (!sqlite3_get_autocommit(database))
		MUST(!sqlite3_exec(database, "COMMIT", NULL, NULL, NULL));
	return rows != count || sqlite3_close(database);
}
