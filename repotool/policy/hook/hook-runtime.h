/*
 * The inside of policy-eval.h, and the hook's half of hook.h. policygen compiles it together with
 * each policy's C++, and defines what is only declared here.
 */
#include <exception>
#include <stdexcept>
#include <sys/auxv.h>

#include "hook.h"
#include "policy-eval.h"

/* hook-thread.S uses these two. Constructors run before ready(), on the hook's own thread. */
extern "C" {
volatile std::uint8_t __smod_on_own_thread = 1;
void (*__smod_take_own_thread)();
}

namespace smod
{
namespace inside
{

struct parameter {
	int function, position;
	const char *name, *type;
	int place;
	int size; /* negative if it is signed; 0 if it is neither integer nor pointer */
};

/* Sorted by function and position, with one more at the end. */
extern const parameter parameters[];
extern const std::size_t parameter_count;
/* By function: the bits of the manifest's "inserted". */
extern const unsigned char inserted[];
extern const std::size_t string_limit;

user_policy_result dispatch(std::uint32_t hook, const smod_libcall_argvec *call);

static const hook_host &host()
{
	static const hook_host *known;

	if (!known)
		known = reinterpret_cast<const hook_host *>(getauxval(HOOK_AT_HOST));
	return *known;
}

static const parameter *first_parameter(int function)
{
	std::size_t low = 0, high = parameter_count;

	while (low < high) {
		std::size_t middle = (low + high) / 2;

		if (parameters[middle].function < function)
			low = middle + 1;
		else
			high = middle;
	}
	return &parameters[low];
}

static int position_of(const smod_libcall_argvec &call, const char *name)
{
	for (auto at = first_parameter(call.funcID); at->function == call.funcID; at++)
		if (std::strcmp(at->name, name) == 0)
			return at->position;
	throw std::invalid_argument(std::string("no argument is known as ") + name);
}

/* Arguments that no declaration describes are taken for integers, after the declared ones. */
static parameter describe(const smod_libcall_argvec &call, int position)
{
	parameter undeclared = {call.funcID, position, "", "", position - 1, 8};

	for (auto at = first_parameter(call.funcID); at->function == call.funcID; at++) {
		if (at->position == position)
			return *at;
		undeclared.place -= !at->size;
	}
	return undeclared;
}

static void note_exception(hook_call *call, const char *what)
{
	call->decision = HOOK_THREW;
	std::snprintf(call->remark, HOOK_REMARK_SIZE, "%s", what);
}

static void run(hook_call *call)
{
	const int number = static_cast<int>(call->number);
	const smod_libcall_argvec arguments = {
		0,
		call->syscall ? -1 : number,
		call->syscall ? number : -1,
		call->syscall ? call->syscall
			      : __SECMODULE_descriptor_table[0].smod_func_name_tblp[number],
		call->registers,
		call->stack,
		call->calls,
	};

	try {
		user_policy_result result = dispatch(call->hook, &arguments);

		if (result.permit)
			call->decision = result.always ? HOOK_PERMIT_ALWAYS : HOOK_PERMIT_NOW;
		else
			call->decision = result.always ? HOOK_DENY_ALWAYS : HOOK_DENY_NOW;
		call->fails = result.fails;
		call->error = result.error;
		call->value = result.value;
	} catch (const std::exception &exception) {
		note_exception(call, exception.what());
	} catch (...) {
		note_exception(call, "not a std::exception");
	}
	if (__smod_on_own_thread)
		std::fflush(stdout);
}

/* So that a hook that crashes has still said its last line. */
__attribute__((constructor(101))) static void buffer_lines()
{
	std::setvbuf(stdout, nullptr, _IOLBF, 0);
}

} // namespace inside

void read(void *to, std::uint64_t from, std::size_t size)
{
	if (inside::host().read(to, from, size) != size)
		throw std::runtime_error("a bad pointer");
}

std::uint32_t uid()
{
	return inside::host().uid;
}

bool in_group(std::uint32_t group)
{
	for (std::uint32_t i = 0; i < inside::host().group_count; i++)
		if (inside::host().groups[i] == group)
			return true;
	return false;
}

const char *program()
{
	return inside::host().program;
}

license_terms license()
{
	const auto &host = inside::host();

	return {host.license_holder, host.license_policy, *host.license_seats, *host.license_until};
}

std::tm local_time()
{
	std::time_t now = std::time(nullptr);
	std::tm fields;

	now += inside::host().zone_offset(now);
	gmtime_r(&now, &fields);
	return fields;
}

} // namespace smod

long smod_libcall_argvec::arg(int position) const
{
	const smod::inside::parameter declared = smod::inside::describe(*this, position);
	const int registers = 6, spare = 64 - 8 * std::abs(declared.size);
	int place = declared.place;
	std::uint64_t bits;

	if (position < 1 || !declared.size || (syscall >= 0 && place >= registers))
		throw std::invalid_argument("no integer or pointer is known at this position");
	for (int bit = 0; funcID >= 0 && bit < 8 && bit <= place; bit++)
		place += smod::inside::inserted[funcID] >> bit & 1;
	if (place < registers)
		bits = argv[place];
	else
		smod::read(&bits, stack + sizeof(bits) * (place - registers), sizeof(bits));
	bits <<= spare;
	return declared.size < 0 ? static_cast<long>(bits) >> spare
				 : static_cast<long>(bits >> spare);
}

long smod_libcall_argvec::arg(const char *argument) const
{
	return arg(smod::inside::position_of(*this, argument));
}

const char *smod_libcall_argvec::type(int position) const
{
	return smod::inside::describe(*this, position).type;
}

std::string smod_libcall_argvec::str(int position) const
{
	const std::uint64_t address = static_cast<std::uint64_t>(arg(position));
	std::string text;
	char piece[256];

	while (text.size() < smod::inside::string_limit) {
		/* An aligned piece lies in one page. */
		std::size_t size = sizeof(piece) - (address + text.size()) % sizeof(piece);

		size = smod::inside::host().read(piece, address + text.size(), size);
		if (!size)
			throw std::runtime_error("a bad pointer");
		text.append(piece, strnlen(piece, size));
		if (std::memchr(piece, 0, size))
			return text;
	}
	throw std::length_error("the string is too long");
}

std::string smod_libcall_argvec::str(const char *argument) const
{
	return str(smod::inside::position_of(*this, argument));
}

int main()
{
	__smod_take_own_thread = smod::inside::host().take_own_thread;
	std::fflush(stdout);
	smod::inside::host().ready(smod::inside::run, &__smod_on_own_thread);
}
