/* Uses everything in odd-assembly.s. */
#include <stdint.h>
#include <stdio.h>

typedef int callback(void);

void odd_nothing(void);
int odd_identity(int value), odd_add_two(int value), odd_add_one(int value), odd_skip(int value);
int odd_label(void), odd_prime(long index), odd_choice(void), odd_five(void), odd_six(void);
callback *odd_callback(void);
extern const int odd_primes[];
extern int odd_order;

int main(void)
{
	odd_nothing();
	printf("short %d %d %d %d\n", odd_identity(5), odd_add_two(5), odd_add_one(5), odd_skip(5));
	printf("table %d %d %d\n", odd_prime(2), odd_primes[3], (int)((uintptr_t)odd_primes % 32));
	printf("unnamed %d %d %d\n", odd_label(), odd_callback()(), odd_choice());
	printf("groups %d %d\n", odd_five(), odd_six());
	printf("order %d\n", odd_order);
	return 0;
}
