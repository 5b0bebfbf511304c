/* Everything that C can pass. */
#include <complex.h>
#include <fcntl.h>
#include <fenv.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <time.h>

#include "scenario.h"

static void integers(void)
{
	__int128 wide = probe_wide(3, 4);

	CHECK(probe_twice(-21) == -42);
	CHECK(probe_nine(1, 2, 3, 4, 5, 6, 7, 8, 9) == 285);
	CHECK((long)(wide >> 64) == 3 && (long)wide == 4);
}

static void floating_point(void)
{
	_Complex long double complex_value = probe_complex(1.5L, -2.5L);

	CHECK(probe_ten(1, 2, 3, 4, 5, 6, 7, 8, 9, 10) == 385);
	/* More than the x87 stack holds, in case a crossing leaves one behind. */
	for (int i = 0; i < 20; i++)
		printf("%La\n", probe_long_product(1.0L / 3, i));
	CHECK(creall(complex_value) == 1.5L && cimagl(complex_value) == -2.5L);
}

static void floating_point_modes(void)
{
	double nearest = probe_divide(1, 3);

	fesetround(FE_UPWARD);
	CHECK(probe_divide(1, 3) > nearest);
	probe_set_rounding(FE_TOWARDZERO);
	CHECK(fegetround() == FE_TOWARDZERO);
	feclearexcept(FE_ALL_EXCEPT);
	probe_divide(1, 0);
	probe_long_product(1e4000L, 1e4000L);
	CHECK(fetestexcept(FE_DIVBYZERO) && fetestexcept(FE_OVERFLOW));
	feclearexcept(FE_ALL_EXCEPT);
	probe_nothing();
	CHECK(!fetestexcept(FE_ALL_EXCEPT));
}

__attribute__((target("avx"))) static void use_avx(void)
{
	probe_four sum = probe_add_four((probe_four){1, 2, 3, 4}, (probe_four){10, 20, 30, 40});

	CHECK(sum[0] == 11 && sum[3] == 44);
}

__attribute__((target("avx512f"))) static void use_avx512(void)
{
	probe_eight each = {1, 2, 3, 4, 5, 6, 7, 8}, sum = probe_add_eight(each, each * 10);

	CHECK(sum[0] == 11 && sum[7] == 88);
}

static void wide_vectors(void)
{
	use_avx();
	if (__builtin_cpu_supports("avx512f"))
		use_avx512();
}

static void structures(void)
{
	struct probe_pair pair = probe_swap((struct probe_pair){7.0, 9});
	struct probe_large large = probe_reverse((struct probe_large){{1, 2, 3, 4, 5, 6, 7, 8, 9}});

	CHECK(pair.real == 9.0 && pair.whole == 7);
	CHECK(large.word[0] == 9 && large.word[8] == 1);
}

static void variadics(void)
{
	char text[200];

	probe_format(text, sizeof(text), "%d %s %g %Lg %d %d %d %g %c", 1, "two", 3.5, 4.5L, 5, 6,
		     7, 8.5, 'n');
	CHECK(!strcmp(text, "1 two 3.5 4.5 5 6 7 8.5 n"));
}

static void pointers(void)
{
	static char global[5000];
	char local[5000], *heap = malloc(5000);
	char *places[] = {global, local, heap};

	for (int i = 0; i < 3; i++) {
		probe_fill(places[i], 5000, i + 1);
		places[i][4999] += 10;
		CHECK(probe_sum(places[i], 5000) == 5000 * (i + 1) + 10);
	}
	CHECK(probe_sum("abc", 3) == 294);
	CHECK(probe_sum(environ[0], 1) == environ[0][0]);
	probe_free(heap);
	heap = probe_allocate(1 << 20);
	heap[1000] = 1;
	free(heap);
}

static void data(void)
{
	CHECK(probe_exported == 17 && probe_constructed == 1);
	CHECK(!strcmp(probe_text, "constant text"));
	probe_local = 40;
	CHECK(probe_bump_local() == 41 && probe_local == 41);
	errno = EDOM;
	CHECK(probe_swap_errno(ERANGE) == EDOM && errno == ERANGE);
}

static long descend(long depth)
{
	return depth ? probe_call(descend, depth - 1) + 1 : probe_twice(500);
}

static void callbacks(void)
{
	CHECK(descend(1000) == 3000);
	CHECK(probe_tail_call(descend, 1) == 1002);
	CHECK(probe_call(probe_twice, 4) == 9);
	CHECK(probe_call(labs, -4) == 5);
}

static void function_addresses(void)
{
	probe_callback *volatile chosen = probe_chosen;

	CHECK(probe_private_function()(8) == -8);
	CHECK(probe_is_twice(probe_twice) && !probe_is_twice(descend));
	CHECK(probe_chosen(1) == 101 && chosen(2) == 102 && probe_call(chosen, 3) == 104);
}

static int descending(const void *a, const void *b)
{
	return -probe_compare(a, b);
}

static void callbacks_through_libc(void)
{
	int values[] = {3, 9, 1, 7, 5};

	probe_sort(values, 5, descending);
	CHECK(values[0] == 9 && values[4] == 1 && probe_exported == 9);
	qsort(values, 5, sizeof(values[0]), probe_compare);
	CHECK(values[0] == 1 && values[4] == 9);
}

static void exit_handlers(void)
{
	probe_at_exit();
}

static void files_as_the_client(void)
{
	char folder[] = "scratch/XXXXXX";
	struct timespec before, during, after;
	struct stat status;

	CHECK(mkdtemp(folder) && !chdir(folder));
	umask(027);
	CHECK(probe_copy_file("/etc/passwd", "copy") > 0 && !stat("copy", &status));
	CHECK(status.st_uid == getuid() && (status.st_mode & 0777) == 0640);
	CHECK(probe_copy_file("missing", "copy") == -ENOENT);
	CHECK(probe_syscall(SYS_getpid, 0, 0, 0, 0, 0) == getpid());
	CHECK(probe_syscall(SYS_write, 1, (long)"from the library\n", 17, 0, 0) == 17);
	clock_gettime(CLOCK_MONOTONIC, &before);
	probe_syscall(SYS_clock_gettime, CLOCK_MONOTONIC, (long)&during, 0, 0, 0);
	clock_gettime(CLOCK_MONOTONIC, &after);
	CHECK(before.tv_sec <= during.tv_sec && during.tv_sec <= after.tv_sec);
}

const struct scenario scenarios[] = {
	SCENARIO(integers),
	SCENARIO(floating_point),
	SCENARIO(floating_point_modes),
	SCENARIO(wide_vectors),
	SCENARIO(structures),
	SCENARIO(variadics),
	SCENARIO(pointers),
	SCENARIO(data),
	SCENARIO(callbacks),
	SCENARIO(function_addresses),
	SCENARIO(callbacks_through_libc),
	SCENARIO(exit_handlers),
	SCENARIO(files_as_the_client),
	{0},
};
