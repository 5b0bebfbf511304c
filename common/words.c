#include "common/words.h"

#include <string.h>

void words_add(struct pool *pool, struct words *words, const char *word)
{
	POOL_PUSH(pool, words->list, words->count, word);
	words->list = pool_extend(pool, words->list, words->count, sizeof(*words->list));
	words->list[words->count] = NULL;
}

void words_add_all(struct pool *pool, struct words *words, const char *const *list)
{
	for (; list && *list; list++)
		words_add(pool, words, *list);
}

void words_add_split(struct pool *pool, struct words *words, const char *option, const char *list,
		     const char *separators)
{
	char *rest = pool_format(pool, "%s", list ? list : "");

	for (const char *part; (part = strtok_r(NULL, separators, &rest));) {
		if (option)
			words_add(pool, words, option);
		words_add(pool, words, part);
	}
}

bool words_have(const struct words *words, const char *word)
{
	for (size_t i = 0; i < words->count; i++)
		if (strcmp(words->list[i], word) == 0)
			return true;
	return false;
}

bool word_is_among(const char *word, const char *set)
{
	size_t length = strlen(word);

	if (!length || strchr(word, ' '))
		return false;
	for (const char *at = strstr(set + 1, word); at; at = strstr(at + 1, word))
		if (at[-1] == ' ' && at[length] == ' ')
			return true;
	return false;
}
