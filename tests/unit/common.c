/* The helpers in common/: buffers, escaping, times, files, children and Varlink framing. */
#include "tests/unit/unit.h"

#include <string.h>
#include <sys/socket.h>

#include "common/child.h"
#include "common/format.h"
#include "common/moment.h"
#include "common/varlink.h"

#define NOON 1772366400 /* 2026-03-01T12:00:00Z */

static struct error error;

TEST(a_buffer_keeps_its_first_failure_and_its_contents)
{
	AUTO_BUFFER struct buffer buffer = {.limit = 8};

	buffer_printf(&buffer, "%d", 1234567);
	assert_int_equal(buffer_check(&buffer, &error), 0);
	buffer_add_text(&buffer, "89");
	buffer_add_text(&buffer, "8");
	assert_int_equal(buffer_check(&buffer, &error), -1);
	assert_int_equal(error.kind, ERROR_LIMIT);
	assert_string_equal(buffer_text(&buffer), "1234567");
}

TEST(a_size_that_would_overflow_fails)
{
	AUTO_BUFFER struct buffer buffer = {0};

	buffer_add_u32(&buffer, 1);
	assert_null(buffer_reserve(&buffer, SIZE_MAX - 1));
}

TEST(a_reader_gives_nothing_after_passing_the_end)
{
	struct reader reader = reader_of("\1\2a\0bc", 6);

	assert_int_equal(reader_u16(&reader), 0x201);
	assert_string_equal(reader_text(&reader), "a");
	assert_false(reader.failed);
	assert_null(reader_text(&reader));
	assert_int_equal(reader_u8(&reader), 0);
	assert_true(reader.failed);
}

TEST(escaping_keeps_text_and_defuses_the_rest)
{
	static const char *const cases[][2] = {
		{"caf\xc3\xa9 \xf0\x9f\x94\x91", "caf\xc3\xa9 \xf0\x9f\x94\x91"},
		{"a\n\033[2J\x7f", "a\\x0a\\x1b[2J\\x7f"},
		{"\xc2\x9b", "\\xc2\\x9b"},
		{"\xe2\x80\xa8", "\\xe2\\x80\\xa8"},
		{"\xc0\xaf", "\\xc0\\xaf"},
		{"\xed\xa0\x80", "\\xed\\xa0\\x80"},
		{"cut \xe2\x82", "cut \\xe2\\x82"},
	};
	char short_room[5];

	for (size_t i = 0; i < COUNT_OF(cases); i++) {
		AUTO_FREE char *escaped = format_escaped(cases[i][0]);

		assert_string_equal(escaped, cases[i][1]);
	}
	format_escape(short_room, sizeof(short_room), "abc\xc3\xa9");
	assert_string_equal(short_room, "abc");
}

TEST(a_number_is_digits_within_its_limit)
{
	static const char *const wrong[] = {
		"", "-1", "+1", " 1", "1x", "101", "18446744073709551617"};
	uint64_t number;

	assert_true(parse_number("100", 100, &number));
	assert_int_equal(number, 100);
	for (size_t i = 0; i < COUNT_OF(wrong); i++)
		assert_false(parse_number(wrong[i], 100, &number));
}

TEST(times_are_read_as_people_write_them)
{
	static const struct {
		const char *text;
		int from_noon;
	} cases[] = {
		{"2026-03-01T12:00:00Z", 0},
		{"2026-03-01t12:00:01.999z", 1},
		{"2026-03-01 12:00 UTC", 0},
		{"2026-03-01 14:00", 0},
		{"2026-03-01T06:30:00-05:30", 0},
		{"2026-03-01 13:00:00 +0100", 0},
		{"2026-03-01", -14 * 3600},
		{"Today", -14 * 3600},
		{"yesterday", -38 * 3600},
		{"now", 0},
		{"@1772366401", 1},
		{"1772366402", 2},
		{"90m", -90 * 60},
		{"-2h", -2 * 3600},
		{"30s", -30},
		{"3 days ago", -72 * 3600},
	};

	setenv("TZ", "EET-2", 1);
	tzset();
	for (size_t i = 0; i < COUNT_OF(cases); i++) {
		time_t moment;

		if (moment_parse(cases[i].text, NOON, &moment, &error) < 0 ||
		    moment != NOON + cases[i].from_noon)
			fail_msg("%s was misread", cases[i].text);
	}
}

TEST(impossible_and_ambiguous_times_are_refused)
{
	static const char *const cases[] = {
		"",
		"01/02/2026",
		"2026-02-30",
		"2026-13-01",
		"2026",
		"20260301",
		"5 months",
		"5ms",
		"2026-03-01T24:00",
		"2026-03-01T12:00+25",
		"2026-03-01T12:00 CET",
	};
	time_t moment;

	for (size_t i = 0; i < COUNT_OF(cases); i++) {
		if (moment_parse(cases[i], NOON, &moment, &error) == 0)
			fail_msg("%s was accepted", cases[i]);
	}
}

TEST(a_child_gets_its_input_and_gives_its_output_and_status)
{
	AUTO_BUFFER struct buffer input = {0};
	AUTO_BUFFER struct buffer output = {0};
	AUTO_BUFFER struct buffer errors = {0};
	struct child child = {
		.arguments = (const char *[]){"sh", "-c", "cat; echo oh >&2; exit 3", NULL},
		.input = &input,
		.output = &output,
		.errors = &errors};

	buffer_extend(&input, MIB);
	assert_int_equal(child_run(&child, &error), 3);
	assert_int_equal(output.size, MIB);
	assert_string_equal(buffer_text(&errors), "oh\n");

	child.arguments = (const char *[]){"no-such-program", NULL};
	assert_int_equal(child_run(&child, &error), -1);
	assert_non_null(strstr(error.text, "cannot run no-such-program"));
}

static void send_message(struct varlink *link, const char *contents)
{
	struct message message = {.json = json_object()};

	if (contents)
		assert_int_equal(
			message_attach_bytes(&message, "part", contents, strlen(contents), &error),
			0);
	assert_int_equal(varlink_queue(link, &message, &error), 0);
	assert_int_equal(varlink_flush(link, &error), VARLINK_DONE);
}

static void expect_message(struct varlink *link, const char *contents)
{
	AUTO_MESSAGE struct message message = {0};
	AUTO_UNMAP struct mapping part = {0};

	assert_int_equal(varlink_receive(link, &message, &error), VARLINK_DONE);
	assert_int_equal(message.fd_count, contents ? 1 : 0);
	if (contents) {
		assert_int_equal(message_map(&message, "part", KIB, &part, &error), 0);
		assert_int_equal(part.size, strlen(contents));
		assert_memory_equal(part.data, contents, part.size);
	}
}

TEST(descriptors_stay_with_their_message_when_several_arrive_together)
{
	static const char *const parts[] = {NULL, "first", "second", NULL, NULL, "third"};
	struct varlink sender = {0};
	struct varlink receiver = {.message_limit = KIB};
	struct message none = {0};
	int pair[2];

	assert_int_equal(socketpair(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0, pair), 0);
	sender.fd = pair[0];
	receiver.fd = pair[1];
	for (size_t i = 0; i < COUNT_OF(parts); i++)
		send_message(&sender, parts[i]);
	for (size_t i = 0; i < COUNT_OF(parts); i++)
		expect_message(&receiver, parts[i]);

	assert_int_equal(write(sender.fd, "{", 1), 1);
	assert_int_equal(varlink_receive(&receiver, &none, &error), VARLINK_WAIT);
	assert_int_equal(write(sender.fd, "}", 2), 2);
	expect_message(&receiver, NULL);
	varlink_close(&sender);
	assert_int_equal(varlink_receive(&receiver, &none, &error), VARLINK_CLOSED);
	varlink_close(&receiver);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_buffer_keeps_its_first_failure_and_its_contents),
		cmocka_unit_test(a_size_that_would_overflow_fails),
		cmocka_unit_test(a_reader_gives_nothing_after_passing_the_end),
		cmocka_unit_test(escaping_keeps_text_and_defuses_the_rest),
		cmocka_unit_test(a_number_is_digits_within_its_limit),
		cmocka_unit_test(times_are_read_as_people_write_them),
		cmocka_unit_test(impossible_and_ambiguous_times_are_refused),
		cmocka_unit_test(a_child_gets_its_input_and_gives_its_output_and_status),
		cmocka_unit_test(descriptors_stay_with_their_message_when_several_arrive_together),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
