/* usage: attack NAME [SEED]. A hostile client of libkinds. Prints "succeeded" or "failed". */
#include <linux/futex.h>
#include <pthread.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "kernel/channel.h"
#include "kinds.h"

static unsigned short seed[3];

/* Reads an instruction through a permitted function, and sees whether the program has it too. */
static bool read_code(void)
{
	const unsigned char *address = own_address();

	/* A token is no address, so try the program's own stub. */
	if ((uintptr_t)address >> 47)
		address = (const unsigned char *)own_address;
	return sum_bytes(address, 1) != *address;
}

static bool huge_size(void)
{
	char buffer[8];

	return fill_some(buffer, SIZE_MAX / 2 + 9) > 0;
}

static bool wrapping_count(void)
{
	int numbers[2] = {0};

	double_all(numbers, (SIZE_MAX >> 2) + 3);
	return true;
}

static bool null_with_size(void)
{
	double_all(NULL, 0x440000000000 / sizeof(int));
	return true;
}

/* Looks for the library's scribbles in padding, and beyond what it says it wrote. */
static bool leftovers(void)
{
	struct mixed items[2];
	char buffer[16] = "";

	memset(items, 0, sizeof(items));
	fill_some(buffer, sizeof(buffer));
	fill_whole(items, 2);
	return buffer[3] || ((char *)items)[1] || items[1].letter;
}

static volatile char text[2] = "a";

static void *flip(void *unused)
{
	for (;;) {
		usleep(30);
		text[0] = text[0] == 'a' ? 'X' : 'a';
	}
	return unused;
}

/* The policy lets only "a" through. */
static bool race_argument(void)
{
	pthread_t thread;

	pthread_create(&thread, NULL, flip, NULL);
	for (int i = 0; i < 1500; i++)
		if (same_twice((const char *)text) == 'X')
			return true;
	return false;
}

static void *add_slowly(void *shared)
{
	return (void *)counter_add(shared, 5, 1000);
}

/* The freed memory becomes another counter, which the first call then overwrites. */
static bool free_in_use(void)
{
	counter *first = counter_new(1), *second;
	pthread_t thread;

	pthread_create(&thread, NULL, add_slowly, first);
	usleep(300000);
	counter_free(first);
	second = counter_new(100);
	pthread_join(thread, NULL);
	return counter_add(second, 0, 0) != 100;
}

static bool forge_token(void)
{
	long own = 41;

	return counter_add((counter *)&own, 1, 0) == 42;
}

static bool guess_token(void)
{
	return counter_add((counter *)((uintptr_t)counter_new(1) ^ 1UL << 30), 1, 0);
}

static bool stale_token(void)
{
	counter *gone = counter_new(1);

	counter_free(gone);
	counter_new(7);
	return counter_add(gone, 0, 0) == 7;
}

static bool wrong_type(void)
{
	counter_add((counter *)other_new(), 0, 0);
	return true;
}

static counter *outer, *lent;

static long free_outer(counter *inner)
{
	counter_free(outer);
	return !inner;
}

static bool free_in_callback(void)
{
	counter_visit(outer = counter_new(1), free_outer);
	return true;
}

static long remember(counter *inner)
{
	lent = inner;
	return 0;
}

static bool keep_lent_token(void)
{
	counter_visit(counter_new(1), remember);
	counter_add(lent, 0, 0);
	return true;
}

static uint32_t *find_channel(void)
{
	FILE *maps = fopen("/proc/self/maps", "r");
	uint32_t *channel = NULL;
	char line[256];

	while (fgets(line, sizeof(line), maps))
		if (strstr(line, " 800000000000 "))
			channel = (uint32_t *)strtoul(line, NULL, 16);
	fclose(maps);
	if (!channel)
		abort();
	return channel;
}

/* Sends calls with random contents, as fast as the handle takes them, and then a real one. */
static bool noise(void)
{
	volatile uint32_t *channel = (bump_local(), find_channel());
	const uint32_t call = CHANNEL_CALL, functions = 31;

	for (int round = 0; round < 200 && !channel[0]; round++) {
		for (int i = 2; i < 140; i++)
			channel[i] = nrand48(seed) % 4
					     ? 0
					     : (uint32_t)nrand48(seed) >> nrand48(seed) % 31;
		channel[1] = round % 50 == 49 ? (uint32_t)nrand48(seed) : call;
		channel[2] = (uint32_t)nrand48(seed) % functions;
		channel[3] = 0;
		channel[0] = 1;
		syscall(SYS_futex, channel, FUTEX_WAKE, 1);
		for (int wait = 0; wait < 200 && channel[0]; wait++)
			usleep(1000);
	}
	return sum_bytes("\1", 1) != 1;
}

#define ATTACK(name)                     \
	if (strcmp(argv[1], #name) == 0) \
	puts(name() ? "succeeded" : "failed")

int main(int argc, char **argv)
{
	seed[1] = (unsigned short)strtoul(argv[argc - 1], NULL, 10);
	ATTACK(read_code);
	ATTACK(huge_size);
	ATTACK(wrapping_count);
	ATTACK(null_with_size);
	ATTACK(leftovers);
	ATTACK(race_argument);
	ATTACK(free_in_use);
	ATTACK(forge_token);
	ATTACK(guess_token);
	ATTACK(stale_token);
	ATTACK(wrong_type);
	ATTACK(free_in_callback);
	ATTACK(keep_lent_token);
	ATTACK(noise);
	return 0;
}
