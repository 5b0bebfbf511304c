/* Splits a policy into tokens. Functions that fail have shown why. */
#ifndef REPOTOOL_POLICY_SCANNER_H
#define REPOTOOL_POLICY_SCANNER_H

#include "repotool/policy/pattern.h"
#include "repotool/policy/source.h"

enum token_kind {
	TOKEN_END,
	TOKEN_BAD, /* nothing accepts it, and scan_expected() explains it */
	TOKEN_WORD,
	TOKEN_NUMBER,
	TOKEN_STRING,
	TOKEN_SIGN,
};

/* Stands on one token. Set source, and call scan_from(). */
struct scanner {
	struct source *source;
	enum token_kind kind;
	const char *start, *end;
	const char *before; /* where the token before it ended */
};

void scan_from(struct scanner *scanner, const char *place);

/* Moves on, and returns the token that it leaves. */
const char *scan_take(struct scanner *scanner);

/* Is the token this sign, or this word in any letter case? The second then moves on. */
bool scan_is(const struct scanner *scanner, const char *text);
bool scan_accept(struct scanner *scanner, const char *text);

/* Reports that something else belongs where the token is. Returns -1. */
int scan_expected(const struct scanner *scanner, const char *what);

/* Takes a word that may hold any of a module name's characters. NULL if there is none. */
const char *scan_name(struct scanner *scanner);

/* Takes a string, with its escapes resolved. */
const char *scan_string(struct scanner *scanner);

/* Takes a pattern, bare or in quotes, and sets text to it. */
const struct pattern *scan_pattern(struct scanner *scanner, const char **text);

#endif
