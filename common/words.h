/* Lists of words: command lines that are being built, and fixed sets. */
#ifndef COMMON_WORDS_H
#define COMMON_WORDS_H

#include <stdbool.h>

#include "common/pool.h"

/* A command line. Once it has a word, a NULL follows the last. */
struct words {
	const char **list;
	size_t count;
};

void words_add(struct pool *pool, struct words *words, const char *word);
/* Adds the words up to a NULL. */
void words_add_all(struct pool *pool, struct words *words, const char *const *list);
#define WORDS_ADD(pool, words, ...) \
	words_add_all(pool, words, (const char *const[]){__VA_ARGS__, NULL})

/* Splits a list, which may be NULL, and puts the option, unless it is NULL, before each part. */
void words_add_split(struct pool *pool, struct words *words, const char *option, const char *list,
		     const char *separators);
#define WORDS_BLANKS " \t\n"

bool words_have(const struct words *words, const char *word);

/* Is the word in a set such as " one two ", where each has a space before and after it? */
bool word_is_among(const char *word, const char *set);

#endif
