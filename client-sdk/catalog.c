#include "client-sdk/catalog.h"

#include <string.h>

const char *catalog_text(const json_t *object, const char *field)
{
	const char *text = json_string_value(json_object_get(object, field));

	return text ? text : "";
}

const json_t *catalog_choose(const json_t *listing, struct wish wish)
{
	const json_t *versions = json_object_get(listing, "versions"), *best = NULL;
	int best_score = 0;

	/* They come in rising order. */
	for (size_t i = 0; i < json_array_size(versions); i++) {
		const json_t *version = json_array_get(versions, i);
		const char *soname = catalog_text(version, "soname");
		int score = 2 * (strcmp(catalog_text(version, "state"), "active") == 0) +
			    (!*soname == wish.wants_archive);

		if ((wish.module &&
		     !name_same_module(catalog_text(version, "name"), wish.module)) ||
		    (wish.soname && strcmp(soname, wish.soname) != 0) ||
		    (wish.version &&
		     json_integer_value(json_object_get(version, "version")) != wish.version) ||
		    score < best_score)
			continue;
		best = version;
		best_score = score;
	}
	return best;
}

const char *catalog_stub(struct pool *pool, const json_t *version, const char *policy)
{
	return pool_format(pool, "%s",
			   name_of_stub(catalog_text(version, "name"),
					catalog_text(version, "digest"),
					policy ? policy : NAME_DEFAULT_POLICY)
				   .text);
}
