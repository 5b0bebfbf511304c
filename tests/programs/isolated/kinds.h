/* A library with a function for each way in which an argument can cross. */
#include <stdbool.h>
#include <stddef.h>

struct mixed {
	char letter;
	double real;
};

struct large {
	short small;
	long words[4];
	unsigned bits : 3;
};

struct piece {
	const char *bytes;
	size_t size;
};

typedef struct counter counter;
typedef struct other other;
typedef int visitor(void *context, const char *word, char *answer, size_t room, double weight);

long scalars(signed char a, unsigned short b, int c, long d, bool e, int f, int g, short h);
double reals(float a, double b, int c, long double d);
long double extended(long double a);
struct mixed turn_mixed(struct mixed given, float scale);
struct large turn_large(int before, struct large given, int after);

long sum_bytes(const void *bytes, size_t length);
int fill_some(char *buffer, size_t room);
void fill_whole(struct mixed *buffer, size_t count);
void double_all(int *numbers, size_t count);
int sum_three(const int numbers[3]);
int copy_name(char *buffer, size_t *room);
size_t measure_all(const char *const *words, int count, const struct piece *pieces);
const char *name_of(int number);
char *repeat(const char *word, int times);
const unsigned char *table(size_t *size);
int fail_with(int number);

int greet(int fd);
int read_byte(int fd);
int first_byte_of(const char *path);

counter *counter_new(long start);
int counter_open(counter **made);
long counter_add(counter *self, long more, int milliseconds);
long counter_visit(counter *self, long (*visit)(counter *inner));
void counter_free(counter *self);
other *other_new(void);

int each_word(const char *text, visitor *visit, void *context);
long bump_local(void);
long sum_in_threads(int count);
const void *own_address(void);
int same_twice(const char *text);
void crash(void);
