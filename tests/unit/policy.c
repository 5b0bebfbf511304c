/* The policy compiler and the ruling's evaluator, without a daemon. */
#include <regex.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "common/bounds.h"
#include "common/cleanup.h"
#include "repotool/policy/compile.h"
#include "repotool/policy/spell.h"
#include "tests/unit/unit.h"

#define AUTO_POOL CLEANUP(pool_clear)

static const char *names[][2] = {
	{"plain"}, {"a::f(int*)", "_ZN1a1fEPi"}, {"x.o+0x10"}, {"operator\"\" _k[abi:v]"}};
static struct callee callees[] = {{names[0], .name_count = 1},
				  {names[1], .name_count = 2},
				  {names[2], .name_count = 1},
				  {names[3], .name_count = 1}};
static const struct catalog catalog = {callees, COUNT_OF(callees)};

static const uint32_t groups[] = {100, 7};
static const struct ruling_subject subject = {1000, 2, groups, "/usr/bin/x", NULL};
static int64_t moment;

static int64_t now(void)
{
	return moment;
}

static const struct ruling *compile(struct pool *pool, const char *rules)
{
	struct source source = {.pool = pool,
				.name = "test",
				.text = pool_format(pool, "secmodule policy m { %s }", rules),
				.messages = stderr,
				.warnings = SOURCE_SILENT};
	struct pool_bytes ruling = {0};
	struct policy policy;

	assert_int_equal(policy_parse(&source, &policy), 0);
	assert_int_equal(policy_compile(&policy, &catalog, false, &ruling), 0);
	assert_true(ruling_valid(ruling.data, ruling.size, catalog.count));
	return (const struct ruling *)ruling.data;
}

static struct ruling_verdict decide(const char *rules, uint32_t function, uint64_t first)
{
	AUTO_POOL struct pool pool = {0};
	const uint64_t registers[6] = {first};
	struct ruling_verdict verdict;

	ruling_decide(compile(&pool, rules), &subject, function,
		      &(struct ruling_call){.registers = registers, .now = now}, &verdict);
	return verdict;
}

static bool holds(const char *condition, uint64_t first)
{
	char rules[200];

	(void)snprintf(rules, sizeof(rules), "on .* when %s permit;", condition);
	return decide(rules, 0, first).action == RULING_PERMIT;
}

static unsigned pick(unsigned count)
{
	static uint64_t seed = 1;

	seed = seed * 6364136223846793005U + 1442695040888963407U;
	return (unsigned)(seed >> 33) % count;
}

/* NOLINTNEXTLINE(misc-no-recursion): the depth is counted */
static const char *random_pattern(struct pool *pool, unsigned depth)
{
	static const char *const atoms[] = {"a",     "b",	    ".",   "[^a]",
					    "[a-b]", "[[:digit:]]", "\\.", "[]a]"};
	static const char *const repeats[] = {"", "*", "+", "?", "{2}", "{1,2}", "{2,}"};
	const char *left;

	if (!depth)
		return atoms[pick(COUNT_OF(atoms))];
	left = random_pattern(pool, depth - 1);
	if (!pick(3))
		return pool_format(pool, "(%s)%s", left, repeats[pick(COUNT_OF(repeats))]);
	return pool_format(pool, "%s%s%s", left, pick(3) ? "" : "|",
			   random_pattern(pool, pick(depth)));
}

TEST(patterns_match_as_the_c_librarys_do)
{
	static const char *const forms[][2] = {{"", ""}, {"^", ""}, {"", "$"}, {"^(", ")$"}};

	for (unsigned i = 0; i < 1000; i++) {
		AUTO_POOL struct pool pool = {0};
		const char *text = pool_format(&pool, "%s%s%s", forms[i % 4][0],
					       random_pattern(&pool, 4), forms[i % 4][1]);
		struct pattern_problem problem;
		const struct pattern *pattern = pattern_parse(&pool, text, &problem);
		size_t budget = LIMIT_PATTERN_WORK;
		struct automaton ours;
		regex_t theirs;

		assert_non_null(pattern);
		assert_int_equal(automaton_build(&pool, pattern, AUTOMATON_SEARCH, &budget, &ours),
				 0);
		assert_int_equal(regcomp(&theirs, text, REG_EXTENDED | REG_NOSUB), 0);
		for (unsigned j = 0; j < 40; j++) {
			char word[8] = "";

			for (unsigned n = 0; n < j % sizeof(word); n++)
				word[n] = "aab1.]"[pick(6)];
			if (automaton_matches(&ours, word) != !regexec(&theirs, word, 0, NULL, 0))
				fail_msg("%s on \"%s\"", text, word);
		}
		regfree(&theirs);
	}
}

TEST(a_stated_type_reads_only_its_own_bits)
{
	assert_true(holds("int8(arg1) == -1", 0x12ff));
	assert_true(holds("uint8(arg1) == 255", 0x12ff));
	assert_true(holds("int16(arg1) < 0", 0x18000));
	assert_true(holds("int(arg1) == -2", 0x5fffffffe));
	assert_true(holds("unsigned(arg1) == -1", 0xffffffff));
	assert_false(holds("unsigned(arg1) < 0", 0xffffffff));
	assert_false(holds("long(arg1) < 0", 0xffffffff));
	assert_true(holds("size_t(arg1) > 0x7fffffffffffffff", UINT64_MAX));
}

TEST(an_unknown_type_takes_the_stricter_reading)
{
	assert_true(holds("arg1 < 10", 5));
	assert_false(holds("arg1 < 10", 0x100000005));
	assert_false(holds("not arg1 >= 10", 0x100000005));
	assert_int_equal(decide("on .* permit; on .* when arg1 < 10 deny;", 0, 0x100000005).cause,
			 RULING_AMBIGUOUS);
}

TEST(operators_bind_as_the_manual_says)
{
	assert_true(holds("arg1 & 3 == 2", 6));
	assert_true(holds("arg1 & (1 | 4)", 4));
	assert_true(holds("arg1 == 1 or arg1 == 2 and uid == 0", 1));
	assert_false(holds("not arg1 == 1 and uid == 0", 2));
	assert_true(holds("gid == 100 and group(7) and user(1000) and not group(0)", 0));
}

TEST(the_clock_follows_summer_time)
{
	const int64_t year = 31556952, new_year = (time(NULL) / year + 1) * year / 86400 * 86400;
	const int64_t january = new_year + 14L * 86400, july = new_year + 196L * 86400;

	setenv("TZ", "CET-1CEST,M3.5.0,M10.5.0/3", 1);
	moment = january + 90;
	assert_true(holds("time == 01:01:30 and hour == 1", 0));
	moment = july;
	assert_true(holds("time == 02:00", 0));
	moment = july / 604800 * 604800;
	assert_true(holds("weekday == THURSDAY", 0));
}

TEST(a_verdict_is_fixed_only_if_nothing_that_varies_was_read)
{
	assert_true(decide("on .* when uid == 1000 or arg1 == 1 permit;", 0, 0).fixed);
	assert_true(decide("on .* when program ~ \"^/usr/\" permit;", 0, 0).fixed);
	assert_false(decide("on .* permit; on .* when arg1 == 1 deny;", 0, 0).fixed);
	assert_false(decide("on .* when hour < 24 permit;", 0, 0).fixed);
	assert_true(decide("on .* when calls < 1 permit;", 0, 0).counted);
}

/* NOLINTNEXTLINE(misc-no-recursion): the depth is counted */
static const char *random_condition(struct pool *pool, unsigned depth)
{
	static const char *const values[] = {"arg1",	   "int(arg1)", "uint8(arg2)", "arg2 & 6",
					     "long(arg2)", "arg3",	"arg3 & 1",    "calls"};
	static const char *const orders[] = {"<", "<=", "==", "!=", ">=", ">"};
	const char *left;

	if (!depth)
		return pool_format(pool, "%s %s %s", values[pick(COUNT_OF(values))],
				   orders[pick(COUNT_OF(orders))],
				   pick(9) ? pool_format(pool, "%u", pick(8)) : "arg3");
	left = random_condition(pool, depth - 1);
	return pool_format(pool, "%s(%s %s %s)", pick(3) ? "" : "not ", left,
			   pick(2) ? "and" : "or", random_condition(pool, pick(depth)));
}

static struct ruling_verdict decide_at_random(const struct ruling *ruling, uint64_t *registers,
					      struct ruling_ranges *ranges)
{
	static const uint64_t far[] = {0, 0, 0, 0, 0, 0, 256, INT32_MAX - 3, 1UL << 32, -4UL};
	struct ruling_verdict verdict;

	for (size_t i = 0; i < 3; i++)
		registers[i] = pick(9) + far[pick(COUNT_OF(far))];
	ruling_decide(ruling, &subject, 0,
		      &(struct ruling_call){registers, .calls = pick(9), .ranges = ranges},
		      &verdict);
	return verdict;
}

TEST(a_ranged_verdict_holds_for_every_call_within_its_ranges)
{
	unsigned compared = 0;

	for (unsigned i = 0; i < 2000; i++) {
		AUTO_POOL struct pool pool = {0};
		const char *first = random_condition(&pool, i % 4);
		const char *rules = pool_format(&pool, "on .* when %s permit; on .* when %s deny;",
						first, random_condition(&pool, i % 2));
		const struct ruling *ruling = compile(&pool, rules);
		struct ruling_ranges ranges = {0};
		uint64_t registers[6] = {0};
		struct ruling_verdict verdict = decide_at_random(ruling, registers, &ranges);

		assert_true(ruling_ranges_have(&ranges, registers));
		for (unsigned j = 0; verdict.ranged && j < 200; j++) {
			uint32_t step = decide_at_random(ruling, registers, NULL).step;

			if (!ruling_ranges_have(&ranges, registers))
				continue;
			if (step != verdict.step)
				fail_msg("%s on %lx, %lx, %lx", rules, registers[0], registers[1],
					 registers[2]);
			compared++;
		}
	}
	assert_true(compared > 10000);
}

TEST(admission_needs_a_rule_that_could_permit)
{
	AUTO_POOL struct pool pool = {0};

	assert_true(ruling_could_permit(compile(&pool, "on plain when arg1 == 1 ask;"), &subject));
	assert_false(ruling_could_permit(compile(&pool, "on .* permit; on .* deny;"), &subject));
	assert_false(ruling_could_permit(compile(&pool, "on .* when uid == 0 and arg1 permit;"),
					 &subject));
}

TEST(a_spelt_pattern_means_its_own_function_and_no_other)
{
	AUTO_POOL struct pool pool = {0};

	for (uint32_t i = 0; i < catalog.count; i++) {
		const char *rule =
			pool_format(&pool, "on %s permit;", spell_pattern(&pool, &catalog, i));

		for (uint32_t j = 0; j < catalog.count; j++)
			assert_int_equal(decide(rule, j, 0).action == RULING_PERMIT, i == j);
	}
}

TEST(a_ruling_that_is_cut_or_for_another_version_is_not_valid)
{
	AUTO_POOL struct pool pool = {0};
	const struct ruling *ruling = compile(&pool, "on .* when str(arg1) ~ \"a\" permit;");

	for (size_t size = 0; size < ruling_size(ruling); size++)
		assert_false(ruling_valid(ruling, size, catalog.count));
	assert_false(ruling_valid(ruling, ruling_size(ruling), catalog.count + 1));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(patterns_match_as_the_c_librarys_do),
		cmocka_unit_test(a_stated_type_reads_only_its_own_bits),
		cmocka_unit_test(an_unknown_type_takes_the_stricter_reading),
		cmocka_unit_test(operators_bind_as_the_manual_says),
		cmocka_unit_test(the_clock_follows_summer_time),
		cmocka_unit_test(a_verdict_is_fixed_only_if_nothing_that_varies_was_read),
		cmocka_unit_test(a_ranged_verdict_holds_for_every_call_within_its_ranges),
		cmocka_unit_test(admission_needs_a_rule_that_could_permit),
		cmocka_unit_test(a_spelt_pattern_means_its_own_function_and_no_other),
		cmocka_unit_test(a_ruling_that_is_cut_or_for_another_version_is_not_valid),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
