#include "smodd/seats.h"

#include <event2/event.h>

#include "registry/licenses.h"
#include "smodd/caller.h"
#include "smodd/daemon.h"
#include "smodd/session.h"

/* A timer does not follow the wall clock when that is set, or the machine sleeps. */
#define LOOK_SECONDS 30

struct census {
	const struct ruling_license *license;
	bool whole_pool;
	uint32_t uid;
	const pid_t *line; /* the program and its ancestors, up to a 0 */
	uint64_t own_seat;

	struct buffer seats;
	bool has_leaver; /* a seat whose program has gone, and whose handle soon will */
};

static int by_number(const void *left, const void *right)
{
	return (*(const uint64_t *)left > *(const uint64_t *)right) -
	       (*(const uint64_t *)left < *(const uint64_t *)right);
}

static void count_seat(void *context, const struct seat_view *view)
{
	struct census *census = context;
	const struct ruling_license *theirs = &view->module->license;

	if (!theirs->id || (census->whole_pool ? theirs->pool != census->license->pool
					       : theirs->id != census->license->id))
		return;
	for (const pid_t *own = census->line; own && *own && view->uid == census->uid; own++)
		if (*own == view->pid)
			census->own_seat = view->module->seat;
	census->has_leaver |= !view->is_running;
	buffer_add(&census->seats, &view->module->seat, sizeof(view->module->seat));
}

/* How many seats are taken, apart from the program's own. */
static size_t take_census(struct daemon *daemon, struct census *census)
{
	size_t count, taken = 0;
	uint64_t *seats;

	if (daemon->sessions)
		sessions_each_seat(daemon->sessions, count_seat, census);
	seats = (uint64_t *)census->seats.data;
	count = census->seats.size / sizeof(*seats);
	if (count)
		qsort(seats, count, sizeof(*seats), by_number);
	for (size_t i = 0; i < count; i++)
		taken += seats[i] != census->own_seat && (!i || seats[i] != seats[i - 1]);
	taken = census->seats.failure ? SIZE_MAX : taken;
	buffer_free(&census->seats);
	return taken;
}

size_t seats_in_use(struct daemon *daemon, uint64_t license)
{
	return take_census(daemon,
			   &(struct census){.license = &(struct ruling_license){.id = license}});
}

static bool take_seat(struct daemon *daemon, const struct ruling_license *license, uint32_t uid,
		      struct admission *admission)
{
	pid_t line[CALLER_ANCESTORS_MAX + 1] = {0};
	struct census census = {
		.license = license, .uid = uid, .line = line, .own_seat = admission->seat};
	bool is_free;

	if (license->seats && !admission->seat)
		caller_list_line(admission->pid, line);
	is_free = !license->seats || take_census(daemon, &census) < license->seats;
	census.whole_pool = true;
	is_free = is_free &&
		  (!license->pool_seats || take_census(daemon, &census) < license->pool_seats);
	admission->seat_is_near |= !is_free && census.has_leaver;
	if (is_free)
		admission->seat = census.own_seat
					  ? census.own_seat
					  : (uint64_t)time(NULL) << 32 | (uint32_t)admission->pid;
	return is_free;
}

int seats_choose(struct daemon *daemon, const struct version *version, uint32_t uid,
		 struct admission *admission, struct error *error)
{
	AUTO_BUFFER struct buffer list = {0};
	const struct ruling_license *usable;
	size_t count;

	admission->seat_is_near = false;
	if (!version->licensed) {
		admission->license = (struct ruling_license){0};
		return 0;
	}
	if (licenses_usable(daemon->registry, version, uid, &list, error) < 0)
		return -1;
	usable = (const void *)list.data;
	count = list.size / sizeof(*usable);
	for (size_t i = 0; admission->seat && i < count; i++)
		if (usable[i].id == admission->license.id)
			return 0;
	for (size_t i = 0; i < count; i++) {
		if (admission->pid && !take_seat(daemon, &usable[i], uid, admission))
			continue;
		admission->license = usable[i];
		return 0;
	}
	return error_set(
		error, ERROR_DENIED,
		"%s@%u: every seat of its license is in use; try again when a program has ended",
		version->name, version->number);
}

static void on_due(evutil_socket_t unused, short what, void *context)
{
	struct daemon *daemon = context;

	(void)unused;
	(void)what;
	if (daemon->sessions && time(NULL) > daemon->next_license_end)
		sessions_review(daemon->sessions);
	seats_watch(daemon);
}

void seats_watch(struct daemon *daemon)
{
	struct timeval wait = {.tv_sec = LOOK_SECONDS};
	struct error ignored;
	struct timespec now;

	daemon->next_license_end = licenses_next_end(daemon->registry, &ignored);
	if (!daemon->next_license_end)
		return;
	clock_gettime(CLOCK_REALTIME, &now);
	/* A little after the second in which it ends, by every clock. */
	if (daemon->next_license_end > 0 && daemon->next_license_end - now.tv_sec < LOOK_SECONDS)
		wait = (struct timeval){daemon->next_license_end - now.tv_sec,
					1050000 - now.tv_nsec / 1000};
	wait = (struct timeval){wait.tv_sec + wait.tv_usec / 1000000, wait.tv_usec % 1000000};
	if (!daemon->license_timer)
		daemon->license_timer = evtimer_new(daemon->base, on_due, daemon);
	if (daemon->license_timer)
		evtimer_add(daemon->license_timer, &wait);
}
