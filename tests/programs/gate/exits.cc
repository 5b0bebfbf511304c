/* Leaving a call by another way than its return. */
#include <istream>
#include <stdexcept>

#include "scenario.h"

static jmp_buf target;
static bool by_library;

static long descend_and_jump(long depth)
{
	if (depth)
		return probe_call(descend_and_jump, depth - 1);
	if (by_library)
		probe_throw(target, 2);
	longjmp(target, 1); /* NOLINT(cert-err52-cpp) */
}

static void long_jumps(void)
{
	for (volatile int round = 0; round < 200; round++) {
		int caught;

		by_library = round % 2;
		CHECK(probe_try(target, descend_and_jump, round % 50) == 1 + by_library);
		caught = setjmp(target); /* NOLINT(cert-err52-cpp) */
		if (!caught)
			descend_and_jump(round % 50);
		CHECK(caught == 1 + by_library);
	}
}

static ucontext_t outer, inner;

static long yield(long value)
{
	CHECK(!swapcontext(&inner, &outer));
	return value;
}

static void produce(void)
{
	for (long i = 0; i < 50; i++) {
		CHECK(probe_call(yield, i) == i + 1);
		probe_switch(&inner, &outer);
	}
}

static void coroutines(void)
{
	CHECK(!getcontext(&inner));
	inner.uc_stack.ss_size = 1 << 16;
	inner.uc_stack.ss_sp = malloc(inner.uc_stack.ss_size);
	inner.uc_link = &outer;
	makecontext(&inner, produce, 0);
	for (int i = 0; i <= 100; i++) {
		if (i % 3)
			probe_switch(&outer, &inner);
		else
			CHECK(!swapcontext(&outer, &inner));
	}
	CHECK(probe_exported == 17 + 50 + 67);
}

static long unwound;

struct counted {
	~counted()
	{
		unwound += probe_twice(1);
	}
};

static long descend_and_throw(long depth)
{
	counted frame;

	if (!depth)
		throw std::range_error("bottom");
	return probe_call(descend_and_throw, depth - 1);
}

static int throw_from_compare(const void *, const void *)
{
	return (int)descend_and_throw(1);
}

static void exceptions(void)
{
	int values[] = {2, 1};

	try {
		probe_call(descend_and_throw, 99);
	} catch (const std::range_error &error) {
		puts(error.what());
	}
	CHECK(unwound == 200);
	/* Through the C library's frames too. */
	try {
		probe_sort(values, 2, throw_from_compare);
	} catch (const std::exception &) {
		unwound++;
	}
	CHECK(unwound == 205);
}

struct failing_buffer : std::streambuf {
	int_type underflow() override
	{
		return (int_type)probe_call(descend_and_throw, 1);
	}
};

static long read_failing(long)
{
	failing_buffer buffer;
	std::istream stream(&buffer);

	stream.get();
	return stream.bad();
}

/* The stream catches it, so the standard library goes on wherever it was thrown. */
static void caught_by_the_standard_library(void)
{
	CHECK(probe_call(read_failing, 0) == 2 && unwound == 4);
}

const struct scenario scenarios[] = {
	SCENARIO(long_jumps), SCENARIO(coroutines),
	SCENARIO(exceptions), SCENARIO(caught_by_the_standard_library),
	{nullptr, nullptr},
};
