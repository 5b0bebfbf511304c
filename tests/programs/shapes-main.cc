/* Uses everything in shapes.h. */
#include <cstdio>
#include <memory>
#include <stdexcept>

#include "shapes.h"

struct Blob : shapes::Shape {
	int area() const override
	{
		throw std::domain_error("a blob has no area");
	}
};

int main()
{
	std::unique_ptr<shapes::Shape> square(new shapes::Square(3));
	const shapes::Shape *volatile unknown = square.get();

	std::printf("%s, %d\n", shapes::motto().c_str(), shapes::count_uses<int>());
	std::printf("%d %d\n", shapes::scale(4), shapes::scale(4, 5));
	std::printf("%d %d\n", shapes::checked_area(Blob()), unknown->area());
	try {
		shapes::Square impossible(-1);
	} catch (const std::invalid_argument &error) {
		std::puts(error.what());
	}
	return 0;
}
