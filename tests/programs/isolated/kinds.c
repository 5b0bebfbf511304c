#include "kinds.h"

#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

struct counter {
	long value;
};

long scalars(signed char a, unsigned short b, int c, long d, bool e, int f, int g, short h)
{
	return a + 3L * b + 5L * c + 7 * d + 11L * e + 13L * f + 17L * g + 19L * h;
}

double reals(float a, double b, int c, long double d)
{
	return (double)(a + 2 * b + 3 * c + 4 * d);
}

long double extended(long double a)
{
	return a / 3;
}

struct mixed turn_mixed(struct mixed given, float scale)
{
	return (struct mixed){(char)(given.letter + 1), given.real * scale};
}

struct large turn_large(int before, struct large given, int after)
{
	given.words[0] += before;
	given.words[3] += after;
	given.bits++;
	return given;
}

long sum_bytes(const void *bytes, size_t length)
{
	long sum = bytes ? 0 : -1;

	for (size_t i = 0; bytes && i < length; i++)
		sum += ((const unsigned char *)bytes)[i];
	return sum;
}

/* It uses all of the buffer, and owns up to a part. */
int fill_some(char *buffer, size_t room)
{
	memset(buffer, 'S', room);
	return 3;
}

void fill_whole(struct mixed *buffer, size_t count)
{
	memset(buffer, 'S', (count - 1) * sizeof(*buffer));
}

void double_all(int *numbers, size_t count)
{
	while (count--)
		numbers[count] *= 2;
}

int sum_three(const int numbers[3])
{
	return numbers[0] + numbers[1] + numbers[2];
}

int copy_name(char *buffer, size_t *room)
{
	*room = (size_t)snprintf(buffer, *room, "a name of the library's own") + 1;
	return 0;
}

size_t measure_all(const char *const *words, int count, const struct piece *pieces)
{
	size_t sum = 0;

	for (int i = 0; i < count; i++)
		sum += strlen(words[i]) + (size_t)sum_bytes(pieces[i].bytes, pieces[i].size);
	return sum;
}

const char *name_of(int number)
{
	return number == 1 ? "one" : number == 2 ? "two" : NULL;
}

char *repeat(const char *word, int times)
{
	char *text = calloc((size_t)times + 1, strlen(word));

	for (char *end = text; times--;)
		end = stpcpy(end, word);
	return text;
}

const unsigned char *table(size_t *size)
{
	static const unsigned char bytes[] = {9, 0, 8, 7};

	*size = sizeof(bytes);
	return bytes;
}

int fail_with(int number)
{
	int before = errno;

	errno = number;
	return before;
}

int greet(int fd)
{
	return dprintf(fd, "hello from the library\n");
}

int read_byte(int fd)
{
	unsigned char byte;

	return read(fd, &byte, 1) == 1 ? byte : -errno;
}

int first_byte_of(const char *path)
{
	int fd = open(path, O_RDONLY), byte = fd < 0 ? -errno : read_byte(fd);

	if (fd >= 0)
		close(fd);
	return byte;
}

counter *counter_new(long start)
{
	counter *self = malloc(sizeof(*self));

	self->value = start;
	return self;
}

int counter_open(counter **made)
{
	*made = counter_new(100);
	return 0;
}

/* Two threads in here at once would lose an addition. */
long counter_add(counter *self, long more, int milliseconds)
{
	long before = self->value;

	usleep(1000 * (unsigned)milliseconds);
	return self->value = before + more;
}

long counter_visit(counter *self, long (*visit)(counter *inner))
{
	counter inner = {2 * self->value};

	return self->value = visit(&inner) + inner.value;
}

void counter_free(counter *self)
{
	free(self);
}

other *other_new(void)
{
	return malloc(1);
}

int each_word(const char *text, visitor *visit, void *context)
{
	char word[16], answer[8] = "";
	int sum = 0, used;

	for (; sscanf(text, "%15s%n", word, &used) == 1; text += used) {
		sum += visit(context, word, answer, sizeof(answer), used / 2.0);
		sum += (int)strlen(answer);
	}
	return sum;
}

long bump_local(void)
{
	static __thread long local;

	return ++local;
}

static void *square(void *number)
{
	return (void *)((long)number * (long)number);
}

long sum_in_threads(int count)
{
	pthread_t threads[16];
	long sum = 0;
	void *part;

	for (long i = 0; i < count; i++)
		pthread_create(&threads[i], NULL, square, (void *)i);
	for (int i = 0; i < count; i++)
		sum += pthread_join(threads[i], &part) ? -1000 : (long)part;
	return sum;
}

const void *own_address(void)
{
	const void *address;

	__asm__("lea 0(%%rip), %0" : "=r"(address));
	return address;
}

int same_twice(const char *text)
{
	usleep(200);
	return *(const volatile char *)text;
}

void crash(void)
{
	__builtin_trap();
}
