#include "smodd/session/gather.h"

#include <fcntl.h>

#include "common/cleanup.h"

struct gather {
	struct gather **pending; /* NULL once cancelled */
	struct daemon *daemon;
	const struct session_record *record;
	gather_done *done;
	void *context;
	size_t count;
	int files[PROGRAM_MODULES_MAX * MODULE_FILES];
};

static void finish(struct gather *gather, const struct error *error)
{
	if (gather->pending) {
		*gather->pending = NULL;
		gather->done(gather->context, error ? NULL : gather->files, error);
	}
	while (gather->count)
		close_and_clear(&gather->files[--gather->count]);
	free(gather);
}

static int keep(struct gather *gather, int file, struct error *error)
{
	int copy = fcntl(file, F_DUPFD_CLOEXEC, 0);

	if (copy < 0)
		return error_system(error, "smodd cannot start a session");
	gather->files[gather->count++] = copy;
	return 0;
}

static void loaded(void *context, const struct admission_files *files, const struct error *failure)
{
	struct gather *gather = context;
	struct error error;

	if (failure || !gather->pending)
		finish(gather, failure);
	else if (keep(gather, files->image, &error) < 0 ||
		 keep(gather, files->rulings[0], &error) < 0 ||
		 keep(gather, files->rulings[1], &error) < 0)
		finish(gather, &error);
	else if (gather->count / MODULE_FILES == gather->record->module_count)
		finish(gather, NULL);
	else
		admit_load(gather->daemon, &gather->record->modules[gather->count / MODULE_FILES],
			   loaded, gather);
}

void gather_start(struct gather **pending, struct daemon *daemon,
		  const struct session_record *record, gather_done *done, void *context)
{
	struct gather *gather = malloc(sizeof(*gather));
	struct error error;

	gather_cancel(pending);
	if (!gather) {
		error_system(&error, "smodd cannot start a session");
		done(context, NULL, &error);
		return;
	}
	*gather = (struct gather){pending, daemon, record, done, context, .count = 0};
	*pending = gather;
	admit_load(daemon, &record->modules[0], loaded, gather);
}

void gather_cancel(struct gather **pending)
{
	if (*pending)
		(*pending)->pending = NULL;
	*pending = NULL;
}
