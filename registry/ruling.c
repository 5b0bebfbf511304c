/* Evaluates a ruling. */
#include <string.h>

#include "common/bounds.h"
#include "registry/ruling-format.h"

#define SECONDS_AN_HOUR 3600
#define SECONDS_A_DAY 86400
#define STRING_PIECE 64

/* What the daemon spends on one subject. After that it admits, and the handle still judges. */
#define ADMISSION_WORK 2000000

/* Sets of outcomes, so that a condition can be in doubt. */
enum truth {
	UNREADABLE = 0,
	FAILS = 1,
	HOLDS = 2,
	DOUBTFUL = FAILS | HOLDS,
};

struct trial {
	const struct ruling *ruling;
	const struct ruling_subject *subject;
	const struct ruling_call *call; /* NULL: any call at all */
	/* How many values were read that vary between calls, and how many of those got a range. */
	uint32_t varying, ranged;
	bool counted;
	int64_t local_time; /* 0 until it is needed, so that one call sees one time */
	size_t work;
};

int32_t ruling_zone_offset(const struct ruling *ruling, int64_t moment)
{
	const struct ruling_zone *zone = ruling_part(ruling, RULING_ZONE);
	int32_t offset = 0;

	for (uint32_t i = 0; i < ruling->parts[RULING_ZONE].count; i++) {
		if (i && zone[i].from > moment)
			break;
		offset = (int32_t)zone[i].offset;
	}
	return offset;
}

static uint64_t read_clock(struct trial *trial, enum ruling_source source)
{
	if (!trial->local_time) {
		int64_t now = trial->call->now();

		trial->local_time = now + ruling_zone_offset(trial->ruling, now);
	}

	uint64_t time = (uint64_t)trial->local_time;

	/* The epoch began on a Thursday. */
	if (source == RULING_WEEKDAY)
		return (time / SECONDS_A_DAY + 3) % 7 + 1;
	return time % SECONDS_A_DAY / (source == RULING_HOUR ? SECONDS_AN_HOUR : 1);
}

static const struct ruling_license *license_of(const struct trial *trial)
{
	static const struct ruling_license none;

	return trial->subject->license ? trial->subject->license : &none;
}

static const char *text_of(const struct trial *trial, unsigned source)
{
	if (source == RULING_PROGRAM)
		return trial->subject->program;
	return source == RULING_LICENSE_HOLDER ? license_of(trial)->holder
					       : license_of(trial)->policy;
}

/* HOLDS if there is a value. */
static inline enum truth fetch(struct trial *trial, const struct ruling_operand *operand,
			       uint64_t *value)
{
	const struct ruling_call *call = trial->call;

	if (operand->source == RULING_CONSTANT) {
		*value = operand->bits;
		return HOLDS;
	}
	if (operand->source == RULING_UID) {
		*value = trial->subject->uid;
	} else if (operand->source == RULING_GID) {
		*value = trial->subject->group_count ? trial->subject->groups[0] : UINT32_MAX;
	} else if (operand->source == RULING_LICENSE_SEATS) {
		*value = license_of(trial)->seats;
	} else if (!call) {
		return DOUBTFUL;
	} else {
		trial->varying++;
		if (operand->source == RULING_CALLS) {
			trial->counted = true;
			*value = call->calls;
		} else if (operand->source == RULING_LICENSE_DAYS) {
			int64_t left = license_of(trial)->until - call->now();

			*value = left > 0 ? (uint64_t)left / SECONDS_A_DAY : 0;
		} else if (operand->source != RULING_ARGUMENT) {
			*value = read_clock(trial, operand->source);
		} else if (operand->place < RULING_REGISTERS) {
			*value = call->registers[operand->place];
		} else if (call->read(value,
				      call->stack +
					      8 * (uint64_t)(operand->place - RULING_REGISTERS),
				      sizeof(*value)) != sizeof(*value)) {
			return UNREADABLE;
		}
	}
	*value &= operand->bits;
	return HOLDS;
}

static __int128 read_as(uint64_t bits, unsigned reading)
{
	switch (reading) {
	case RULING_S8:
		return (__int128)(bits & 0x7f) - (__int128)(bits & 0x80);
	case RULING_U8:
		return (uint8_t)bits;
	case RULING_S16:
		return (int16_t)bits;
	case RULING_U16:
		return (uint16_t)bits;
	case RULING_S32:
		return (int32_t)bits;
	case RULING_U32:
		return (uint32_t)bits;
	case RULING_S64:
		return (int64_t)bits;
	case RULING_SIGNED:
		return bits >> 32 ? (int64_t)bits : (int32_t)bits;
	default:
		return bits;
	}
}

static enum truth in_order(const struct ruling_node *node, __int128 left, __int128 right)
{
	unsigned order = left < right ? RULING_LESS : left == right ? RULING_EQUAL : RULING_GREATER;

	return node->first & order ? HOLDS : FAILS;
}

/* Notes how far a register may move without changing the truth of its comparison. */
static void narrow(struct trial *trial, const struct ruling_node *node, uint32_t value,
		   enum truth truth)
{
	struct ruling_ranges *ranges = trial->call ? trial->call->ranges : NULL;
	uint32_t alike = truth == HOLDS ? node->first : ~node->first;
	uint32_t constant = (uint32_t)node->right.bits, low = 0, high = INT32_MAX, i = 0;

	if (!ranges || node->left.source != RULING_ARGUMENT ||
	    node->left.place >= RULING_REGISTERS || node->right.source != RULING_CONSTANT)
		return;
	if (alike & RULING_EQUAL) {
		low = alike & RULING_LESS ? low : constant;
		high = alike & RULING_GREATER ? high : constant;
	} else if (value < constant) {
		high = constant - 1;
	} else {
		low = constant + 1;
	}

	while (i < ranges->count &&
	       (ranges->places[i] != node->left.place || ranges->each[i].mask != node->left.bits))
		i++;
	if (i == RULING_RANGES)
		return;
	if (i < ranges->count) {
		low = low > ranges->each[i].low ? low : ranges->each[i].low;
		high = high < ranges->each[i].high ? high : ranges->each[i].high;
	}
	ranges->count += i == ranges->count;
	ranges->places[i] = (uint8_t)node->left.place;
	ranges->each[i] = (struct ruling_range){node->left.bits, low, high};
	trial->ranged++;
}

static enum truth compare(struct trial *trial, const struct ruling_node *node)
{
	uint64_t left = 0, right = 0;
	enum truth truth = fetch(trial, &node->left, &left);

	if (truth == HOLDS)
		truth = fetch(trial, &node->right, &right);
	if (truth != HOLDS)
		return truth;
	/* Most numbers read the same in every way. */
	if ((left | right) <= INT32_MAX &&
	    (node->left.readings | node->right.readings) % RULING_S32 == 0) {
		truth = in_order(node, left, right);
		narrow(trial, node, (uint32_t)left, truth);
		return truth;
	}

	unsigned outcomes = 0;

	for (unsigned a = node->left.readings; a; a &= a - 1)
		for (unsigned b = node->right.readings; b; b &= b - 1)
			outcomes |= in_order(node, read_as(left, a & -a), read_as(right, b & -b));
	return outcomes;
}

/* Reads to the end even when the outcome is clear, since a string without one is a bad pointer. */
static enum truth match_argument(const struct ruling_call *call, const struct ruling_table *table,
				 const uint16_t *cells, uint64_t address)
{
	uint32_t state = RULING_STATE_START;
	char piece[STRING_PIECE];

	for (size_t done = 0; done < LIMIT_STRING_ARGUMENT;) {
		/* An aligned piece lies in one page, so a good string never causes a fault. */
		size_t size = STRING_PIECE - (address + done) % STRING_PIECE, length = 0;

		size = call->read(piece, address + done, size);
		if (!size)
			break;
		while (length < size && piece[length])
			length++;
		state = ruling_advance(table, cells, state, piece, length + (length < size));
		if (length < size)
			return state == RULING_STATE_MATCHED ? HOLDS : FAILS;
		done += size;
	}
	return UNREADABLE;
}

static enum truth match(struct trial *trial, const struct ruling_node *node)
{
	const struct ruling_table *tables = ruling_part(trial->ruling, RULING_TABLES);
	const uint16_t *cells = ruling_part(trial->ruling, RULING_CELLS);
	uint64_t address = 0;

	if (ruling_is_text(node->left.source)) {
		const char *path = text_of(trial, node->left.source);
		size_t size = strlen(path) + 1;
		uint32_t state =
			ruling_advance(&tables[node->first], cells, RULING_STATE_START, path, size);

		trial->work += size;
		return state == RULING_STATE_MATCHED ? HOLDS : FAILS;
	}

	enum truth truth = fetch(trial, &node->left, &address);

	if (truth != HOLDS || !trial->call)
		return truth;
	return address ? match_argument(trial->call, &tables[node->first], cells, address)
		       : UNREADABLE;
}

static enum truth in_group(struct trial *trial, uint32_t group)
{
	trial->work += trial->subject->group_count;
	for (uint32_t i = 0; i < trial->subject->group_count; i++)
		if (trial->subject->groups[i] == group)
			return HOLDS;
	return FAILS;
}

/* NOLINTNEXTLINE(misc-no-recursion): a node's weight bounds the depth */
static enum truth evaluate(struct trial *trial, uint32_t index)
{
	const struct ruling_node *nodes = ruling_part(trial->ruling, RULING_NODES);
	const struct ruling_node *node = &nodes[index];

	trial->work++;
	if (node->operation == RULING_COMPARE)
		return compare(trial, node);
	if (node->operation == RULING_MATCH)
		return match(trial, node);
	if (node->operation == RULING_GROUP)
		return in_group(trial, node->first);

	enum truth first = evaluate(trial, node->first);
	enum truth settles = node->operation == RULING_AND ? FAILS : HOLDS;

	if (node->operation == RULING_NOT)
		return first == HOLDS ? FAILS : first == FAILS ? HOLDS : first;
	if (first == settles || first == UNREADABLE)
		return first;

	enum truth second = evaluate(trial, node->second);

	return second == settles || second == UNREADABLE ? second : first | second;
}

static unsigned strictness(enum ruling_action action)
{
	return action == RULING_DENY ? 2 : action != RULING_PERMIT;
}

/*
 * A bad pointer denies. The call fails softly if that is what the rule says, or else the rule
 * that stands behind all conditions.
 */
static void deny_unreadable(const struct ruling_step *steps, const struct ruling_step *step,
			    struct ruling_step *outcome)
{
	const struct ruling_step *manner = step;

	while (!(step->flags & RULING_STEP_FAILS) && manner->condition && manner->next)
		manner = &steps[manner->next];
	*outcome = manner == step || !manner->condition ? *manner : *step;
	outcome->action = RULING_DENY;
	outcome->line = step->line;
}

/* Where a condition is in doubt, the stricter of its two ways is taken. */
static void decide(struct trial *trial, uint32_t index, enum ruling_action otherwise,
		   struct ruling_verdict *verdict)
{
	const struct ruling_step *steps = ruling_part(trial->ruling, RULING_STEPS);
	const struct ruling_step *doubted = NULL;
	struct ruling_step outcome = {.action = otherwise};
	enum ruling_cause cause = RULING_BY_RULE;

	for (; index; index = steps[index].next) {
		const struct ruling_step *step = &steps[index];
		enum truth truth = step->condition ? evaluate(trial, step->condition) : HOLDS;

		if (truth == HOLDS) {
			outcome = *step;
			break;
		}
		if (truth == UNREADABLE) {
			deny_unreadable(steps, step, &outcome);
			cause = RULING_BAD_POINTER;
			break;
		}
		if (truth == DOUBTFUL &&
		    (!doubted || strictness(step->action) > strictness(doubted->action)))
			doubted = step;
	}
	if (doubted && cause == RULING_BY_RULE) {
		if (doubted->action != outcome.action) {
			cause = RULING_AMBIGUOUS;
			outcome.line = doubted->line;
		}
		if (strictness(doubted->action) >= strictness(outcome.action)) {
			outcome = *doubted;
			index = (uint32_t)(doubted - steps);
		}
	}
	*verdict = (struct ruling_verdict){
		.action = outcome.action,
		.cause = outcome.action == RULING_DENY ? cause : RULING_BY_RULE,
		.step = index,
		.line = outcome.line,
		.detail = outcome.detail,
		.fixed = !trial->varying,
		.ranged = trial->ranged == trial->varying,
		.counted = trial->counted,
		.log = outcome.flags & RULING_STEP_LOG,
		.fails = outcome.flags & RULING_STEP_FAILS,
		.error = (int)outcome.error,
		.value = outcome.value,
	};
}

void ruling_decide(const struct ruling *ruling, const struct ruling_subject *subject,
		   uint32_t function, const struct ruling_call *call,
		   struct ruling_verdict *verdict)
{
	const uint32_t *functions = ruling_part(ruling, RULING_FUNCTIONS);
	struct trial trial = {.ruling = ruling, .subject = subject, .call = call};

	decide(&trial, function < ruling->parts[RULING_FUNCTIONS].count ? functions[function] : 0,
	       RULING_DENY, verdict);
}

static const struct ruling_syscall *find_syscall(const struct ruling *ruling, uint64_t number)
{
	const struct ruling_syscall *syscalls = ruling_part(ruling, RULING_SYSCALLS);

	if (!ruling_judges_syscalls(ruling))
		return NULL;
	return &syscalls[number < RULING_SYSCALL_OTHER ? number : RULING_SYSCALL_OTHER];
}

void ruling_decide_syscall(const struct ruling *ruling, const struct ruling_subject *subject,
			   uint64_t number, const struct ruling_call *call,
			   struct ruling_verdict *verdict)
{
	const struct ruling_syscall *syscall = find_syscall(ruling, number);
	struct trial trial = {.ruling = ruling, .subject = subject, .call = call};

	decide(&trial, syscall ? syscall->step : 0, RULING_PERMIT, verdict);
}

bool ruling_could_permit(const struct ruling *ruling, const struct ruling_subject *subject)
{
	const uint32_t *functions = ruling_part(ruling, RULING_FUNCTIONS);
	const struct ruling_step *steps = ruling_part(ruling, RULING_STEPS);
	struct trial trial = {.ruling = ruling, .subject = subject};
	uint32_t count = ruling->parts[RULING_FUNCTIONS].count;

	/* A module without functions has no code to guard, and must still run. */
	if (ruling_permissive(ruling) || !count)
		return true;
	for (uint32_t i = 0; i < count; i++) {
		if (i && functions[i] == functions[i - 1])
			continue;
		for (uint32_t index = functions[i]; index; index = steps[index].next) {
			const struct ruling_step *step = &steps[index];
			enum truth truth =
				step->condition ? evaluate(&trial, step->condition) : HOLDS;

			if ((truth & HOLDS && step->action != RULING_DENY) ||
			    trial.work > ADMISSION_WORK)
				return true;
			if (truth == HOLDS)
				break;
		}
	}
	return false;
}

size_t ruling_size(const struct ruling *ruling)
{
	return (size_t)ruling->parts[RULING_STRINGS].offset + ruling->parts[RULING_STRINGS].count;
}

bool ruling_permissive(const struct ruling *ruling)
{
	return ruling->flags & RULING_PERMISSIVE;
}

bool ruling_judges_syscalls(const struct ruling *ruling)
{
	return ruling->parts[RULING_SYSCALLS].count;
}

bool ruling_blocks_program_syscalls(const struct ruling *ruling)
{
	return ruling->flags & RULING_BLOCKS_PROGRAM_SYSCALLS;
}

const char *ruling_syscall_name(const struct ruling *ruling, uint64_t number)
{
	const struct ruling_syscall *syscall = find_syscall(ruling, number);
	const char *strings = ruling_part(ruling, RULING_STRINGS);

	return syscall ? strings + syscall->name : "";
}

const char *ruling_hook_name(const struct ruling *ruling, uint32_t hook)
{
	const uint32_t *hooks = ruling_part(ruling, RULING_HOOKS);
	const char *strings = ruling_part(ruling, RULING_STRINGS);

	return hook < ruling->parts[RULING_HOOKS].count ? strings + hooks[hook] : "";
}
