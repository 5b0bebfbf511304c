/*
 * usage: churn MEGABYTES
 * The program and its library, which -DLIBRARY builds, take turns to check and change every page.
 */
#include <stdlib.h>

#define WORDS_A_PAGE 512

int library_pass(long *words, long count, long pass);

static int check_and_change(long *words, long count, long pass)
{
	for (long i = 0; i < count; i += WORDS_A_PAGE) {
		if (words[i] != i * pass)
			return 1;
		words[i] += i;
	}
	return 0;
}

#ifdef LIBRARY
int library_pass(long *words, long count, long pass)
{
	return check_and_change(words, count, pass);
}
#else
int main(int argc, char **argv)
{
	long count = strtol(argv[argc - 1], NULL, 10) << 17;
	long *words = calloc((size_t)count, sizeof(*words));
	int failed = !words;

	for (long pass = 0; pass < 4 && !failed; pass++)
		failed = (pass % 2 ? check_and_change : library_pass)(words, count, pass);
	free(words);
	return failed;
}
#endif
