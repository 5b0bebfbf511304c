#include "smodd/worker.h"

#include <event2/event.h>
#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <sys/eventfd.h>

TAILQ_HEAD(jobs, job);

struct worker {
	struct workers *workers;
	struct registry *registry;
	pthread_t thread;
	bool running;
	pthread_cond_t wake;
	struct jobs waiting; /* by turn */
	uint64_t turn;	     /* of the job taken last */
};

struct workers {
	pthread_mutex_t lock; /* guards the queues and stopping */
	bool stopping;
	struct jobs finished;
	int finished_fd;
	struct event *finished_event;
	size_t unfinished;
	struct worker lanes[LANE_COUNT];
};

static void *work(void *argument)
{
	struct worker *worker = argument;
	struct workers *workers = worker->workers;

	pthread_mutex_lock(&workers->lock);
	while (!workers->stopping) {
		struct job *job = TAILQ_FIRST(&worker->waiting);

		if (!job) {
			pthread_cond_wait(&worker->wake, &workers->lock);
			continue;
		}
		TAILQ_REMOVE(&worker->waiting, job, link);
		worker->turn = job->turn;
		pthread_mutex_unlock(&workers->lock);

		job->result = job->work(job->context, worker->registry, &job->error);

		pthread_mutex_lock(&workers->lock);
		TAILQ_INSERT_TAIL(&workers->finished, job, link);
		eventfd_write(workers->finished_fd, 1);
	}
	pthread_mutex_unlock(&workers->lock);
	return NULL;
}

static void report_finished(evutil_socket_t fd, short events, void *argument)
{
	struct workers *workers = argument;
	struct jobs finished = TAILQ_HEAD_INITIALIZER(finished);
	eventfd_t count;
	struct job *next;

	(void)events;
	eventfd_read(fd, &count);
	pthread_mutex_lock(&workers->lock);
	TAILQ_CONCAT(&finished, &workers->finished, link);
	pthread_mutex_unlock(&workers->lock);
	for (struct job *job = TAILQ_FIRST(&finished); job; job = next) {
		next = TAILQ_NEXT(job, link);
		workers->unfinished--;
		if (job->done)
			job->done(job->context, job->result < 0 ? &job->error : NULL);
	}
}

/* A job's turn is one after its owner's last, so one user's many can't hold up another's one. */
static void insert_fairly(struct worker *worker, struct job *job)
{
	struct job *other;

	job->turn = worker->turn + 1;
	TAILQ_FOREACH (other, &worker->waiting, link) {
		if (other->owner == job->owner)
			job->turn = other->turn + 1;
	}
	TAILQ_FOREACH (other, &worker->waiting, link) {
		if (other->turn > job->turn) {
			TAILQ_INSERT_BEFORE(other, job, link);
			return;
		}
	}
	TAILQ_INSERT_TAIL(&worker->waiting, job, link);
}

void workers_submit(struct workers *workers, enum lane lane, struct job *job)
{
	struct worker *worker = &workers->lanes[lane];

	workers->unfinished++;
	pthread_mutex_lock(&workers->lock);
	if (lane == LANE_WRITE)
		TAILQ_INSERT_TAIL(&worker->waiting, job, link);
	else
		insert_fairly(worker, job);
	pthread_mutex_unlock(&workers->lock);
	pthread_cond_signal(&worker->wake);
}

void workers_drain(struct workers *workers)
{
	struct pollfd finished = {.fd = workers->finished_fd, .events = POLLIN};

	while (workers->unfinished) {
		poll(&finished, 1, -1);
		report_finished(finished.fd, 0, workers);
	}
}

static int start_lane(struct workers *workers, enum lane lane, const char *path,
		      struct error *error)
{
	struct worker *worker = &workers->lanes[lane];
	sigset_t all;
	sigset_t before;

	worker->workers = workers;
	TAILQ_INIT(&worker->waiting);
	pthread_cond_init(&worker->wake, NULL);
	worker->registry =
		registry_open(path, lane == LANE_WRITE ? REGISTRY_WRITE : REGISTRY_READ, error);
	if (!worker->registry)
		return -1;
	sigfillset(&all);
	pthread_sigmask(SIG_SETMASK, &all, &before);
	errno = pthread_create(&worker->thread, NULL, work, worker);
	worker->running = errno == 0;
	pthread_sigmask(SIG_SETMASK, &before, NULL);
	return worker->running ? 0 : error_system(error, "cannot start a thread");
}

static int start(struct workers *workers, struct event_base *base, const char *path,
		 struct error *error)
{
	pthread_mutex_init(&workers->lock, NULL);
	TAILQ_INIT(&workers->finished);
	workers->finished_fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
	if (workers->finished_fd < 0)
		return error_system(error, "cannot make an event descriptor");
	workers->finished_event = event_new(base, workers->finished_fd, EV_READ | EV_PERSIST,
					    report_finished, workers);
	if (!workers->finished_event || event_add(workers->finished_event, NULL) < 0)
		return error_memory(error);

	/* The writer makes the file, so it comes first. */
	if (start_lane(workers, LANE_WRITE, path, error) < 0)
		return -1;
	for (enum lane lane = 0; lane < LANE_COUNT; lane++) {
		if (lane != LANE_WRITE && start_lane(workers, lane, path, error) < 0)
			return -1;
	}
	return 0;
}

struct workers *workers_start(struct event_base *base, const char *registry_path,
			      struct error *error)
{
	struct workers *workers = calloc(1, sizeof(*workers));

	if (!workers) {
		error_memory(error);
		return NULL;
	}
	if (start(workers, base, registry_path, error) < 0) {
		workers_stop(workers);
		return NULL;
	}
	return workers;
}

static void stop_lane(struct worker *worker)
{
	if (worker->running) {
		pthread_cond_signal(&worker->wake);
		pthread_join(worker->thread, NULL);
	}
	registry_close(worker->registry);
}

void workers_stop(struct workers *workers)
{
	if (!workers)
		return;
	workers_drain(workers);
	pthread_mutex_lock(&workers->lock);
	workers->stopping = true;
	pthread_mutex_unlock(&workers->lock);

	/* The last connection to close folds the log into the file, if it is the writer. */
	for (enum lane lane = 0; lane < LANE_COUNT; lane++) {
		if (lane != LANE_WRITE)
			stop_lane(&workers->lanes[lane]);
	}
	stop_lane(&workers->lanes[LANE_WRITE]);
	if (workers->finished_event)
		event_free(workers->finished_event);
	close_and_clear(&workers->finished_fd);
	free(workers);
}
