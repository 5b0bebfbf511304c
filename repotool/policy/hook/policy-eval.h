/*
 * What the C++ of a SecModule policy can use. Every policy has this header without asking.
 *
 * "on PATTERN call NAME;" needs a function
 *
 *	user_policy_result NAME(const smod_libcall_argvec *call);
 *
 * Hooks run one at a time, and their memory is out of the program's reach. They have the C and C++
 * libraries, the clock, standard output and standard error, but no files and no threads.
 */
#ifndef SECMODULE_POLICY_EVAL_H
#define SECMODULE_POLICY_EVAL_H

#include <cerrno>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <ctime>
#include <string>

struct user_policy_result {
	bool permit;
	bool always; /* the rule gives this answer for this function from now on */
	bool fails;
	int error;
	long value;
};

inline user_policy_result PX_permit_now()
{
	return {true, false, false, 0, 0};
}

inline user_policy_result PX_permit_always()
{
	return {true, true, false, 0, 0};
}

/* A denial ends the program, unless the rule has "errno" or "return". */
inline user_policy_result PX_deny_now()
{
	return {false, false, false, 0, 0};
}

inline user_policy_result PX_deny_always()
{
	return {false, true, false, 0, 0};
}

/* A denial that the program sees as an ordinary failure. An error of 0 leaves errno alone. */
inline user_policy_result PX_fail_now(int error, long value = -1)
{
	return {false, false, true, error, value};
}

struct smod_descriptor {
	const char *smod_name;
	int smod_func_count;
	const char *const *smod_func_name_tblp; /* by funcID */
};

/* By m_id. A policy sees only its own module. */
extern const smod_descriptor __SECMODULE_descriptor_table[];
extern const int __SECMODULE_descriptor_table_size;

/* Whatever can't be done here throws, and so denies the call. */
struct smod_libcall_argvec {
	int m_id;
	int funcID;		   /* SMOD_FN_module_function, or -1 for a system call */
	int syscall;		   /* its number, or -1 for a function */
	const char *name;	   /* of either */
	const std::uint64_t *argv; /* the six argument registers, as they are */
	std::uint64_t stack;	   /* where further arguments lie in the program's memory */
	std::uint64_t calls;	   /* earlier permitted calls of it in this run */

	/*
	 * An integer or a pointer, by its position from 1 or by its name, and as its declared type
	 * reads it. If the type is not known, all 64 bits are given: cast them.
	 */
	long arg(int position) const;
	long arg(const char *argument) const;

	/* The declared type, as in "const char *"; "" if it is not known. */
	const char *type(int position) const;

	/* A copy of the string that an argument points to. */
	std::string str(int position) const;
	std::string str(const char *argument) const;
};

namespace smod
{

/* Copies from the program's memory. */
void read(void *to, std::uint64_t from, std::size_t size);

/* These three are what conditions call uid, group() and program. */
std::uint32_t uid();
bool in_group(std::uint32_t group);
const char *program();

/* The license that the program runs under. Without one, these are empty and 0. */
struct license_terms {
	std::string holder, policy;
	unsigned seats; /* 0 for any number */
	std::time_t until;
};

license_terms license();

/* The time in the policy's zone. localtime() knows only UTC here. */
std::tm local_time();

} // namespace smod

#endif
