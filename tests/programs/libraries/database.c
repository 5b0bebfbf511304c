/*
 * SQLite from several threads: each has a connection of its own to one file, and all share one
 * more. A function, an aggregate and a row callback of ours run inside the queries.
 */
#include <pthread.h>
#include <sqlite3.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define THREADS 4
#define ROWS 200

static const char *path;
static sqlite3 *shared;

static int print_row(void *context, int count, char **values, char **names)
{
	(void)context;
	for (int i = 0; i < count; i++)
		printf("%s=%s%c", names[i], values[i] ? values[i] : "NULL",
		       i + 1 < count ? ' ' : '\n');
	return 0;
}

static void run(sqlite3 *database, const char *sql)
{
	char *problem;

	if (sqlite3_exec(database, sql, print_row, NULL, &problem) == SQLITE_OK)
		return;
	(void)fprintf(stderr, "%s: %s\n", sql, problem);
	exit(1);
}

/* The program allocates the result, and the library frees it. */
static void reversed(sqlite3_context *context, int count, sqlite3_value **values)
{
	char *text = strdup((const char *)sqlite3_value_text(values[count - 1]));

	for (size_t i = 0, end = strlen(text); i < end / 2; i++) {
		char kept = text[i];

		text[i] = text[end - 1 - i];
		text[end - 1 - i] = kept;
	}
	sqlite3_result_text(context, text, -1, free);
}

static void add_square(sqlite3_context *context, int count, sqlite3_value **values)
{
	double *sum = sqlite3_aggregate_context(context, sizeof(*sum));
	double value = sqlite3_value_double(values[count - 1]);

	*sum += value * value;
}

static void sum_of_squares(sqlite3_context *context)
{
	sqlite3_result_double(context, *(double *)sqlite3_aggregate_context(context, 8));
}

static sqlite3 *connect_to(const char *name)
{
	sqlite3 *database;

	if (sqlite3_open(name, &database) != SQLITE_OK)
		exit(1);
	sqlite3_busy_timeout(database, 100000);
	sqlite3_create_function(database, "reversed", 1, SQLITE_UTF8, NULL, reversed, NULL, NULL);
	sqlite3_create_function(database, "squares", 1, SQLITE_UTF8, NULL, NULL, add_square,
				sum_of_squares);
	run(database, "PRAGMA synchronous = OFF");
	return database;
}

static void *fill(void *number)
{
	sqlite3 *own = connect_to(path);

	for (int row = 0; row < ROWS; row++) {
		char *sql = sqlite3_mprintf("INSERT INTO t VALUES (%d, %f, reversed('%q %d'))",
					    *(int *)number, row / 4.0, "it's", row);

		run(own, sql);
		run(shared, sql);
		sqlite3_free(sql);
	}
	sqlite3_close(own);
	return NULL;
}

int main(int argc, char **argv)
{
	static const char summary[] = "SELECT thread, count(*), squares(x), max(name) FROM t "
				      "GROUP BY thread; PRAGMA integrity_check";
	pthread_t threads[THREADS];
	int numbers[THREADS];
	sqlite3 *file;

	path = argv[argc - 1];
	file = connect_to(path);
	shared = connect_to(":memory:");
	run(file, "PRAGMA journal_mode = WAL; DROP TABLE IF EXISTS t");
	run(file, "CREATE TABLE t (thread, x, name)");
	run(shared, "CREATE TABLE t (thread, x, name)");
	for (int i = 0; i < THREADS; i++) {
		numbers[i] = i;
		pthread_create(&threads[i], NULL, fill, &numbers[i]);
	}
	for (int i = 0; i < THREADS; i++)
		pthread_join(threads[i], NULL);
	run(file, summary);
	run(shared, summary);
	sqlite3_exec(file, "SELECT * FROM missing", NULL, NULL, NULL);
	printf("%s, in version %s\n", sqlite3_errmsg(file), sqlite3_version);
	return sqlite3_close(file) || sqlite3_close(shared);
}
