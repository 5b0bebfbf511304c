#include "shapes.h"

#include <stdexcept>

namespace shapes
{
/* NOLINTNEXTLINE(cert-err58-cpp): a static constructor is what is being tested */
static const std::string built_at_start = std::string("four equal") + " sides and angles";

Named::~Named() = default;
Shape::~Shape() = default;

Square::Square(int length) : side(length)
{
	if (length < 0)
		throw std::invalid_argument("a side cannot be " + std::to_string(length));
	count_uses<int>();
}

std::string Square::name() const
{
	return "square";
}

int Square::area() const
{
	return side * side;
}

int scale(int value)
{
	return 2 * value;
}

int scale(int value, int factor)
{
	return factor * value;
}

int checked_area(const Shape &shape)
{
	try {
		return shape.area();
	} catch (const std::exception &) {
		return -1;
	}
}

const std::string &motto()
{
	return built_at_start;
}
} // namespace shapes
