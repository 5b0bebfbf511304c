/* A library whose functions each do one thing on the far side of the gate. */
#ifndef PROBE_H
#define PROBE_H

#include <pthread.h>
#include <setjmp.h>
#include <signal.h>
#include <stddef.h>
#include <ucontext.h>

#ifdef __cplusplus
extern "C" {
#endif

struct probe_pair {
	double real;
	long whole;
};

struct probe_large {
	long word[9];
};

typedef double probe_four __attribute__((vector_size(32)));
typedef double probe_eight __attribute__((vector_size(64)));
typedef long probe_callback(long);

extern int probe_exported;
extern int probe_constructed;
extern const char probe_text[];
extern __thread long probe_local;

void probe_nothing(void);
long probe_twice(long value);
long probe_nine(long a, long b, long c, long d, long e, long f, long g, long h, long i);
double probe_ten(double a, float b, double c, double d, double e, double f, double g, double h,
		 double i, double j);
long double probe_long_product(long double a, long double b);
_Complex long double probe_complex(long double real, long double imaginary);
__attribute__((target("avx"))) probe_four probe_add_four(probe_four a, probe_four b);
__attribute__((target("avx512f"))) probe_eight probe_add_eight(probe_eight a, probe_eight b);
__int128 probe_wide(long high, long low);
struct probe_pair probe_swap(struct probe_pair pair);
struct probe_large probe_reverse(struct probe_large large);
int probe_format(char *text, size_t size, const char *format, ...);
double probe_divide(double a, double b);
void probe_set_rounding(int mode);
int probe_swap_errno(int value);
long probe_bump_local(void);
long probe_chosen(long value); /* an IFUNC */

/* Calls back, and is no tail call: returns the result plus one. */
long probe_call(probe_callback *callback, long value);
long probe_tail_call(probe_callback *callback, long value);
probe_callback *probe_private_function(void);
int probe_is_twice(probe_callback *callback);
void probe_sort(int *values, size_t count, int (*compare)(const void *, const void *));
int probe_compare(const void *a, const void *b);
void probe_at_exit(void);

long probe_sum(const void *bytes, size_t size);
void probe_fill(void *bytes, size_t size, int value);
void *probe_allocate(size_t size);
void probe_free(void *memory);
long probe_recurse(long depth);

/* Makes a system call with an instruction of its own, and returns -errno on failure. */
long probe_syscall(long number, long a, long b, long c, long d, long e);
long probe_read(int file, void *bytes, size_t size);
long probe_copy_file(const char *from, const char *to);

/* Sets *flag to 1, then computes until it is 2. Returns whether its registers survived. */
int probe_spin(volatile sig_atomic_t *flag);
int probe_quotient(int a, int b);

/* Calls back under setjmp, and returns what probe_throw() or longjmp gave, or 0. */
int probe_try(jmp_buf target, probe_callback *callback, long value);
void probe_throw(jmp_buf target, int value);
void probe_switch(ucontext_t *from, ucontext_t *to);

int probe_thread(pthread_t *thread, probe_callback *callback);
void probe_count(pthread_mutex_t *mutex, pthread_cond_t *changed, long *counter, long parity,
		 long rounds);
void probe_keep_for_thread(int *destroyed);
long probe_blocked_with_cleanup(int file, int *cleaned);

#ifdef __cplusplus
}
#endif

#endif
