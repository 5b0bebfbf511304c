/*
 * Calls only printf, snprintf, sscanf, malloc, free and getpid, in ways that tempt the compiler
 * and the headers to call something else.
 */
#include <ctype.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

struct large {
	char bytes[20000];
};

static void fill(struct large *to, size_t count)
{
	struct large zeros = {{0}};

	*to = zeros;
	for (size_t i = 0; i < count; i++)
		to->bytes[i] = 'x';
}

int main(int count, char **words)
{
	struct large *large = malloc(sizeof(*large));
	char text[32];
	int number = 0;

	if (!large)
		return 1;
	fill(large, (size_t)count + 2);
	printf("a constant line\n");
	printf("%s\n", large->bytes);
	printf("%c", '>');
	snprintf(text, sizeof(text), "%s", "42");
	errno = 0;
	/* NOLINTNEXTLINE(cert-err34-c): sscanf is what is being tested */
	if (sscanf(text, "%d", &number) == 1 && isdigit(text[0]) && errno == 0)
		printf("%d %d\n", number, getpid() > 0);
	free(large);
	if (words[1])
		fclose(fopen(words[1], "r"));
	return 0;
}
