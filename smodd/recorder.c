#include "smodd/recorder.h"

#include <event2/event.h>
#include <stdio.h>
#include <string.h>

#include "common/log.h"
#include "registry/counts.h"
#include "smodd/request.h"

#define BATCH_MICROSECONDS 200000
#define RETRY_SECONDS 5
#define UNWRITTEN_MAX 50000
#define MICROSECONDS_PER_EVENT (1000000 / LIMIT_AUDIT_USER_PER_SECOND)

struct event_entry {
	STAILQ_ENTRY(event_entry) link;
	struct audit_record record;
	char strings[];
};

struct count_entry {
	STAILQ_ENTRY(count_entry) link;
	struct admission admission;
	struct call_count counts[];
};

struct gathered {
	STAILQ_HEAD(, event_entry) events;
	STAILQ_HEAD(, count_entry) counts;
};

struct batch {
	struct recorder *recorder;
	struct gathered gathered;
	struct job job;
};

/* A user's share of the audit. It is kept only while some of it is used up. */
struct allowance {
	LIST_ENTRY(allowance) link;
	uid_t uid;
	int64_t full_at;  /* when all of the burst is available again */
	uint64_t dropped; /* events not yet owned up to */
};

struct recorder {
	struct daemon *daemon;
	struct gathered gathered;
	size_t unwritten; /* events, those in batches too */
	bool failing;
	struct event *timer;
	LIST_HEAD(, allowance) allowances;
	LIST_HEAD(, request) parked;
};

static void gathered_init(struct gathered *gathered)
{
	STAILQ_INIT(&gathered->events);
	STAILQ_INIT(&gathered->counts);
}

static void gathered_move(struct gathered *to, struct gathered *from)
{
	STAILQ_CONCAT(&to->events, &from->events);
	STAILQ_CONCAT(&to->counts, &from->counts);
}

static void gathered_free(struct recorder *recorder, struct gathered *gathered)
{
	struct event_entry *event;
	struct count_entry *count;

	while ((event = STAILQ_FIRST(&gathered->events))) {
		STAILQ_REMOVE_HEAD(&gathered->events, link);
		recorder->unwritten--;
		free(event);
	}
	while ((count = STAILQ_FIRST(&gathered->counts))) {
		STAILQ_REMOVE_HEAD(&gathered->counts, link);
		free(count);
	}
}

static void flush_soon(struct recorder *recorder)
{
	struct timeval delay = {.tv_sec = recorder->failing ? RETRY_SECONDS : 0,
				.tv_usec = BATCH_MICROSECONDS};

	if (!evtimer_pending(recorder->timer, NULL))
		evtimer_add(recorder->timer, &delay);
}

static bool keep_event(struct recorder *recorder, const struct audit_record *record)
{
	struct audit_record copy = *record;
	const char **texts[] = {&copy.event, &copy.module, &copy.policy, &copy.function,
				&copy.detail};
	struct event_entry *entry;
	size_t size = 0;
	char *next;

	for (size_t i = 0; i < COUNT_OF(texts); i++)
		size += *texts[i] ? strlen(*texts[i]) + 1 : 0;
	entry = recorder->unwritten < UNWRITTEN_MAX ? malloc(sizeof(*entry) + size) : NULL;
	if (!entry)
		return false;
	next = entry->strings;
	for (size_t i = 0; i < COUNT_OF(texts); i++) {
		const char *text = *texts[i];

		if (text) {
			*texts[i] = next;
			next = stpcpy(next, text) + 1;
		}
	}
	copy.time = audit_now();
	entry->record = copy;
	STAILQ_INSERT_TAIL(&recorder->gathered.events, entry, link);
	recorder->unwritten++;
	return true;
}

static int64_t steady_now(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec * INT64_C(1000000) + now.tv_nsec / 1000;
}

static struct allowance *allowance_of(struct recorder *recorder, uid_t uid)
{
	struct allowance *allowance;

	LIST_FOREACH (allowance, &recorder->allowances, link) {
		if (allowance->uid == uid)
			return allowance;
	}
	allowance = calloc(1, sizeof(*allowance));
	if (allowance) {
		allowance->uid = uid;
		LIST_INSERT_HEAD(&recorder->allowances, allowance, link);
	}
	return allowance;
}

void recorder_event(struct recorder *recorder, const struct audit_record *record)
{
	struct allowance *allowance = allowance_of(recorder, record->uid);
	int64_t now = steady_now();

	if (!allowance)
		return;
	if (allowance->full_at < now)
		allowance->full_at = now;
	if ((allowance->full_at - now) / MICROSECONDS_PER_EVENT < LIMIT_AUDIT_USER_BURST &&
	    keep_event(recorder, record))
		allowance->full_at += MICROSECONDS_PER_EVENT;
	else
		allowance->dropped++;
	flush_soon(recorder);
}

/* Records how many events were dropped, and forgets the users who have been quiet. */
static void settle_allowances(struct recorder *recorder)
{
	int64_t now = steady_now();
	struct allowance *next;

	for (struct allowance *each = LIST_FIRST(&recorder->allowances); each; each = next) {
		char detail[64];
		struct audit_record record = {
			.event = "overflow", .uid = each->uid, .detail = detail};

		next = LIST_NEXT(each, link);
		snprintf(detail, sizeof(detail), "%ju more events were not recorded",
			 (uintmax_t)each->dropped);
		if (each->dropped && keep_event(recorder, &record))
			each->dropped = 0;
		if (!each->dropped && each->full_at <= now) {
			LIST_REMOVE(each, link);
			free(each);
		}
	}
}

static struct count_entry *count_entry_for(struct recorder *recorder,
					   const struct admission *admission)
{
	struct count_entry *entry;

	STAILQ_FOREACH (entry, &recorder->gathered.counts, link) {
		if (entry->admission.version == admission->version &&
		    entry->admission.function_count == admission->function_count &&
		    strcmp(entry->admission.name, admission->name) == 0)
			return entry;
	}
	entry = calloc(1, sizeof(*entry) + admission->function_count * sizeof(entry->counts[0]));
	if (entry) {
		entry->admission = *admission;
		STAILQ_INSERT_TAIL(&recorder->gathered.counts, entry, link);
	}
	return entry;
}

void recorder_counts(struct recorder *recorder, const struct admission *admission,
		     const struct call_count *counts)
{
	struct count_entry *entry = count_entry_for(recorder, admission);

	if (!entry) {
		log_warning("out of memory; a program's calls to %s were not counted",
			    admission->name);
		return;
	}
	for (uint32_t i = 0; i < admission->function_count; i++)
		counts_sum(&entry->counts[i], &counts[i]);
	flush_soon(recorder);
}

static int write_counts(struct registry *registry, const struct count_entry *entry,
			struct error *error)
{
	const struct admission *admission = &entry->admission;
	struct version version;

	if (versions_find_digest(registry, admission->name, admission->digest, admission->version,
				 &version, error) < 0)
		return error->kind == ERROR_NOT_FOUND ? 0 : -1;
	if (version.function_count != admission->function_count)
		return 0;
	return counts_add(registry, &version, entry->counts, error);
}

static int write_gathered(const struct batch *batch, struct registry *registry, struct error *error)
{
	int64_t keep = batch->recorder->daemon->settings.audit_limit;
	const struct event_entry *event;
	const struct count_entry *count;

	STAILQ_FOREACH (event, &batch->gathered.events, link) {
		if (audit_add(registry, &event->record, keep, error) < 0)
			return -1;
	}
	STAILQ_FOREACH (count, &batch->gathered.counts, link) {
		if (write_counts(registry, count, error) < 0)
			return -1;
	}
	return 0;
}

static int write_batch(void *batch, struct registry *registry, struct error *error)
{
	if (registry_begin(registry, REGISTRY_WRITE, error) < 0)
		return -1;
	return registry_end(registry, write_gathered(batch, registry, error), error);
}

static void batch_written(void *context, const struct error *error)
{
	struct batch *batch = context;
	struct recorder *recorder = batch->recorder;

	if (error && !recorder->failing)
		log_error("cannot write the audit and the counts, and will try again: %s",
			  error->text);
	recorder->failing = error != NULL;
	if (error) {
		gathered_move(&batch->gathered, &recorder->gathered);
		gathered_move(&recorder->gathered, &batch->gathered);
		flush_soon(recorder);
	} else {
		gathered_free(recorder, &batch->gathered);
		recorder_wake(recorder);
	}
	free(batch);
}

void recorder_flush(struct recorder *recorder)
{
	struct batch *batch;

	settle_allowances(recorder);
	if (STAILQ_EMPTY(&recorder->gathered.events) && STAILQ_EMPTY(&recorder->gathered.counts))
		return;
	batch = malloc(sizeof(*batch));
	if (!batch) {
		flush_soon(recorder);
		return;
	}
	batch->recorder = recorder;
	batch->job = (struct job){.work = write_batch, .done = batch_written, .context = batch};
	gathered_init(&batch->gathered);
	gathered_move(&batch->gathered, &recorder->gathered);
	workers_submit(recorder->daemon->workers, LANE_WRITE, &batch->job);
}

static void on_timer(evutil_socket_t fd, short events, void *recorder)
{
	(void)fd;
	(void)events;
	recorder_flush(recorder);
}

void recorder_park(struct recorder *recorder, struct request *request)
{
	LIST_INSERT_HEAD(&recorder->parked, request, waiting);
}

void recorder_wake(struct recorder *recorder)
{
	struct request *request;

	while ((request = LIST_FIRST(&recorder->parked))) {
		LIST_REMOVE(request, waiting);
		request_resume(request);
	}
}

struct recorder *recorder_new(struct daemon *daemon)
{
	AUTO_FREE struct recorder *recorder = calloc(1, sizeof(*recorder));

	if (!recorder)
		return NULL;
	recorder->daemon = daemon;
	gathered_init(&recorder->gathered);
	recorder->timer = evtimer_new(daemon->base, on_timer, recorder);
	return recorder->timer ? TAKE(recorder) : NULL;
}

void recorder_free(struct recorder *recorder)
{
	struct allowance *next;

	if (!recorder)
		return;
	if (recorder->unwritten)
		log_error("%zu audit records could not be written", recorder->unwritten);
	gathered_free(recorder, &recorder->gathered);
	for (struct allowance *each = LIST_FIRST(&recorder->allowances); each; each = next) {
		next = LIST_NEXT(each, link);
		free(each);
	}
	event_free(recorder->timer);
	free(recorder);
}
