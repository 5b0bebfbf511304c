/* Common kinds of hook. Make one of these a global variable, and return what check() says. */
#ifndef SECMODULE_POLICY_PATTERNS_H
#define SECMODULE_POLICY_PATTERNS_H

#include <algorithm>
#include <chrono>
#include <initializer_list>
#include <map>
#include <vector>

#include "policy-eval.h"

namespace smod
{

inline user_policy_result permit_if(bool permitted)
{
	return permitted ? PX_permit_now() : PX_deny_now();
}

/*
 * So much in one run, of calls or of anything else:
 *
 *	static smod::quota bytes(1 << 20);
 *	user_policy_result metered(const smod_libcall_argvec *call)
 *	{
 *		return bytes.check(call->arg(3));
 *	}
 */
class quota
{
      public:
	explicit quota(std::uint64_t total) : left(total)
	{
	}

	user_policy_result check(std::uint64_t amount = 1)
	{
		if (amount > left)
			return PX_deny_now();
		left -= amount;
		return PX_permit_now();
	}

      private:
	std::uint64_t left;
};

/*
 * A burst of so many calls, and then that many in each period:
 *
 *	static smod::rate_limit pace(100, std::chrono::seconds(1));
 */
class rate_limit
{
      public:
	rate_limit(double calls, std::chrono::duration<double> each)
	    : burst(calls), period(each), credit(calls)
	{
	}

	user_policy_result check()
	{
		auto now = std::chrono::steady_clock::now();

		credit = std::min(burst, credit + burst * ((now - last) / period));
		last = now;
		if (credit < 1)
			return PX_deny_now();
		credit -= 1;
		return PX_permit_now();
	}

      private:
	double burst;
	std::chrono::duration<double> period;
	double credit;
	std::chrono::steady_clock::time_point last;
};

/*
 * From one hour and minute up to another, across midnight if need be:
 *
 *	static smod::time_window night(22, 0, 6, 30);
 */
class time_window
{
      public:
	time_window(int from_hour, int from_minute, int until_hour, int until_minute)
	    : from(60 * from_hour + from_minute), until(60 * until_hour + until_minute)
	{
	}

	user_policy_result check(const std::tm &time = local_time()) const
	{
		int minute = 60 * time.tm_hour + time.tm_min;

		return permit_if(from <= until ? minute >= from && minute < until
					       : minute >= from || minute < until);
	}

      private:
	int from, until;
};

/*
 * Which function may follow which, where "" is the start. With a key, such as a pointer argument,
 * each object has a sequence of its own:
 *
 *	static smod::call_order order{{"", "begin"}, {"begin", "step"}, {"step", "step"},
 *				      {"step", "end"}};
 *	... return order.check(call, call->arg(1));
 *
 * After a function that nothing may follow, the sequence is at its start again.
 */
class call_order
{
      public:
	struct step {
		std::string before, after;
	};

	call_order(std::initializer_list<step> allowed) : steps(allowed)
	{
	}

	user_policy_result check(const smod_libcall_argvec *call, long key = 0)
	{
		auto found = latest.find(key);
		const char *before = found == latest.end() ? "" : found->second;
		bool follows = false, leads_on = false;

		for (const step &each : steps) {
			follows |= each.before == before && each.after == call->name;
			leads_on |= each.before == call->name;
		}
		if (follows && leads_on)
			latest[key] = call->name;
		else if (follows)
			latest.erase(key);
		return permit_if(follows);
	}

      private:
	std::vector<step> steps;
	std::map<long, const char *> latest;
};

} // namespace smod

#endif
