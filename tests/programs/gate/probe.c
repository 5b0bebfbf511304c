#include "probe.h"

#include <complex.h>
#include <errno.h>
#include <fenv.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

int probe_exported = 17;
int probe_constructed;
const char probe_text[] = "constant text";
__thread long probe_local = 5;

static int says_goodbye;

__attribute__((constructor)) static void construct(void)
{
	probe_constructed++;
}

__attribute__((destructor)) static void destruct(void)
{
	if (says_goodbye)
		puts("destructor");
}

void probe_nothing(void)
{
}

long probe_twice(long value)
{
	return 2 * value;
}

long probe_nine(long a, long b, long c, long d, long e, long f, long g, long h, long i)
{
	return a + 2 * b + 3 * c + 4 * d + 5 * e + 6 * f + 7 * g + 8 * h + 9 * i;
}

double probe_ten(double a, float b, double c, double d, double e, double f, double g, double h,
		 double i, double j)
{
	return a + 2 * b + 3 * c + 4 * d + 5 * e + 6 * f + 7 * g + 8 * h + 9 * i + 10 * j;
}

long double probe_long_product(long double a, long double b)
{
	return a * b;
}

_Complex long double probe_complex(long double real, long double imaginary)
{
	return __builtin_complex(real, imaginary);
}

__attribute__((target("avx"))) probe_four probe_add_four(probe_four a, probe_four b)
{
	return a + b;
}

__attribute__((target("avx512f"))) probe_eight probe_add_eight(probe_eight a, probe_eight b)
{
	return a + b;
}

__int128 probe_wide(long high, long low)
{
	return (__int128)high << 64 | low;
}

struct probe_pair probe_swap(struct probe_pair pair)
{
	return (struct probe_pair){(double)pair.whole, (long)pair.real};
}

struct probe_large probe_reverse(struct probe_large large)
{
	struct probe_large reversed;

	for (int i = 0; i < 9; i++)
		reversed.word[i] = large.word[8 - i];
	return reversed;
}

int probe_format(char *text, size_t size, const char *format, ...)
{
	va_list arguments;
	int length;

	va_start(arguments, format);
	length = vsnprintf(text, size, format, arguments);
	va_end(arguments);
	return length;
}

double probe_divide(double a, double b)
{
	return a / b;
}

void probe_set_rounding(int mode)
{
	fesetround(mode);
}

int probe_swap_errno(int value)
{
	int old = errno;

	errno = value;
	return old;
}

long probe_bump_local(void)
{
	return ++probe_local;
}

static long add_hundred(long value)
{
	return value + 100;
}

__attribute__((used)) static probe_callback *choose(void)
{
	return add_hundred;
}

long probe_chosen(long value) __attribute__((ifunc("choose")));

long probe_call(probe_callback *callback, long value)
{
	return callback(value) + 1;
}

long probe_tail_call(probe_callback *callback, long value)
{
	return callback(value);
}

static long negate(long value)
{
	return -value;
}

probe_callback *probe_private_function(void)
{
	return negate;
}

int probe_is_twice(probe_callback *callback)
{
	return callback == probe_twice;
}

void probe_sort(int *values, size_t count, int (*compare)(const void *, const void *))
{
	qsort(values, count, sizeof(*values), compare);
	probe_exported = values[0];
}

int probe_compare(const void *a, const void *b)
{
	return *(const int *)a - *(const int *)b;
}

static void say_goodbye(void)
{
	puts("atexit handler");
}

void probe_at_exit(void)
{
	says_goodbye = 1;
	atexit(say_goodbye);
}

long probe_sum(const void *bytes, size_t size)
{
	long sum = 0;

	for (size_t i = 0; i < size; i++)
		sum += ((const unsigned char *)bytes)[i];
	return sum;
}

void probe_fill(void *bytes, size_t size, int value)
{
	memset(bytes, value, size);
}

void *probe_allocate(size_t size)
{
	return malloc(size);
}

void probe_free(void *memory)
{
	free(memory);
}

long probe_recurse(long depth) /* NOLINT(misc-no-recursion) */
{
	volatile char frame[1000] = {1};

	return depth ? probe_recurse(depth - 1) + frame[0] : 0;
}

long probe_syscall(long number, long a, long b, long c, long d, long e)
{
	register long r10 __asm__("r10") = d;
	register long r8 __asm__("r8") = e;

	__asm__ volatile("syscall"
			 : "+a"(number)
			 : "D"(a), "S"(b), "d"(c), "r"(r10), "r"(r8)
			 : "rcx", "r11", "memory");
	return number;
}

long probe_read(int file, void *bytes, size_t size)
{
	long result = read(file, bytes, size);

	return result < 0 ? -errno : result;
}

long probe_copy_file(const char *from, const char *to)
{
	FILE *in = fopen(from, "r"), *out = in ? fopen(to, "w") : NULL;
	long size = out ? 0 : -errno;

	for (int c; out && (c = getc(in)) != EOF; size++)
		putc(c, out);
	if (in)
		fclose(in);
	if (out)
		fclose(out);
	return size;
}

int probe_spin(volatile sig_atomic_t *flag)
{
	long rounds = 0;
	double sum = 0;
	long double wide = 0;

	for (*flag = 1; *flag != 2; rounds++) {
		sum += 1;
		wide += 2;
	}
	return sum == (double)rounds && wide == 2.0L * rounds;
}

int probe_quotient(int a, int b)
{
	return a / b;
}

int probe_try(jmp_buf target, probe_callback *callback, long value)
{
	int caught = setjmp(target);

	if (!caught)
		callback(value);
	return caught;
}

void probe_throw(jmp_buf target, int value)
{
	longjmp(target, value);
}

void probe_switch(ucontext_t *from, ucontext_t *to)
{
	swapcontext(from, to);
	probe_exported++;
}

static void *run_thread(void *callback)
{
	return (void *)((probe_callback *)callback)(probe_bump_local());
}

int probe_thread(pthread_t *thread, probe_callback *callback)
{
	return pthread_create(thread, NULL, run_thread, (void *)callback);
}

void probe_count(pthread_mutex_t *mutex, pthread_cond_t *changed, long *counter, long parity,
		 long rounds)
{
	pthread_mutex_lock(mutex);
	for (; rounds; rounds--) {
		while (*counter % 2 != parity)
			pthread_cond_wait(changed, mutex);
		++*counter;
		pthread_cond_signal(changed);
	}
	pthread_mutex_unlock(mutex);
}

static pthread_key_t key;

static void count_one(void *counter)
{
	__atomic_add_fetch((int *)counter, 1, __ATOMIC_RELAXED);
}

static void make_key(void)
{
	pthread_key_create(&key, count_one);
}

void probe_keep_for_thread(int *destroyed)
{
	static pthread_once_t once = PTHREAD_ONCE_INIT;

	pthread_once(&once, make_key);
	pthread_setspecific(key, destroyed);
}

long probe_blocked_with_cleanup(int file, int *cleaned)
{
	char byte;
	long result;

	pthread_cleanup_push(count_one, cleaned);
	count_one(cleaned);
	result = read(file, &byte, 1);
	pthread_cleanup_pop(0);
	return result;
}
