/* A small C++ library, with what makes C++ hard to import. */
#ifndef TESTS_PROGRAMS_SHAPES_H
#define TESTS_PROGRAMS_SHAPES_H

#include <string>

namespace shapes
{
struct Named {
	virtual ~Named();
	virtual std::string name() const = 0;
};

struct Shape {
	virtual ~Shape();
	virtual int area() const = 0;
};

/* Its second base is reached through thunks. */
struct Square : Named, Shape {
	explicit Square(int length);
	std::string name() const override;
	int area() const override;

      private:
	int side;
};

/* Both the library and the program instantiate this, and must share its variable. */
template <typename T> __attribute__((noinline)) int count_uses()
{
	static int uses;

	return ++uses;
}

int scale(int value);
int scale(int value, int factor);
/* -1 if area() throws. */
int checked_area(const Shape &shape);
const std::string &motto();
} // namespace shapes

#endif
