#include "smodd/handouts.h"

#include <fcntl.h>
#include <pthread.h>
#include <stdio.h>
#include <string.h>

#include "registry/secrets.h"

struct entry {
	struct entry *next;
	const char *field;
	int64_t id;
	uint8_t digest[REGISTRY_DIGEST_SIZE];
	int fd;
};

struct handouts {
	pthread_mutex_t lock; /* never held for long: the event loop takes it */
	struct entry *first;
};

struct handouts *handouts_new(void)
{
	struct handouts *handouts = calloc(1, sizeof(*handouts));

	if (handouts)
		pthread_mutex_init(&handouts->lock, NULL);
	return handouts;
}

void handouts_clear(struct handouts *handouts)
{
	struct entry *entry;

	pthread_mutex_lock(&handouts->lock);
	entry = TAKE(handouts->first);
	pthread_mutex_unlock(&handouts->lock);
	while (entry) {
		struct entry *next = entry->next;

		close(entry->fd);
		free(entry);
		entry = next;
	}
}

void handouts_free(struct handouts *handouts)
{
	if (handouts)
		handouts_clear(handouts);
	free(handouts);
}

static int attach_copy(const struct entry *entry, struct message *message, struct error *error)
{
	char path[32];
	int fd;

	snprintf(path, sizeof(path), "/proc/self/fd/%d", entry->fd);
	fd = open(path, O_RDONLY | O_CLOEXEC);
	if (fd < 0)
		return error_system(error, "cannot hand out the %s", entry->field);
	return message_attach(message, entry->field, fd, error);
}

/* Returns 1 if it was there. */
static int attach_known(struct handouts *handouts, const struct handout *handout,
			struct message *message, struct error *error)
{
	int result = 0;

	pthread_mutex_lock(&handouts->lock);
	for (const struct entry *entry = handouts->first; entry && !result; entry = entry->next) {
		if (entry->id == handout->id && strcmp(entry->field, handout->field) == 0 &&
		    memcmp(entry->digest, handout->digest, sizeof(entry->digest)) == 0)
			result = attach_copy(entry, message, error) < 0 ? -1 : 1;
	}
	pthread_mutex_unlock(&handouts->lock);
	return result;
}

int handouts_attach(struct handouts *handouts, struct registry *registry,
		    const struct handout *handout, struct message *message, struct error *error)
{
	int result = attach_known(handouts, handout, message, error);
	AUTO_BUFFER struct buffer bytes = {0};
	AUTO_CLOSE int fd = -1;
	struct entry *entry;

	if (result)
		return result < 0 ? -1 : 0;
	if (handout->read(registry, handout->id, &bytes, error) < 0)
		return -1;
	fd = file_sealed(handout->field, bytes.data, bytes.size, error);
	if (fd < 0)
		return -1;
	entry = malloc(sizeof(*entry));
	if (!entry)
		return error_memory(error);
	*entry = (struct entry){.field = handout->field, .id = handout->id, .fd = take_fd(&fd)};
	memcpy(entry->digest, handout->digest, sizeof(entry->digest));
	result = attach_copy(entry, message, error);

	pthread_mutex_lock(&handouts->lock);
	entry->next = handouts->first;
	handouts->first = entry;
	pthread_mutex_unlock(&handouts->lock);
	return result;
}
