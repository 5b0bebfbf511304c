/* The calls that an "ask" rule holds until an administrator answers. For the event loop only. */
#ifndef SMODD_QUESTIONS_H
#define SMODD_QUESTIONS_H

#include "smodd/handle/protocol.h"
#include "smodd/request.h"

/* The program whose call waits. All of it must last until questions_forget(). */
struct asker {
	int link; /* to its handle */
	pid_t pid;
	const struct session_record *record;
};

/* NULL if there is no memory. */
struct questions *questions_new(void);
void questions_free(struct questions *questions);

/* The numbers in the message have been checked. Denies the call if the user has too many. */
void questions_add(struct questions *questions, const struct asker *asker,
		   const struct uplink_question *asked);

/* Drop one question of a handle's, or all. */
void questions_withdraw(struct questions *questions, int link, uint32_t number);
void questions_forget(struct questions *questions, int link);

/* The oldest one, as the socket's type Question: JSON null if there is none, NULL on failure. */
json_t *questions_first(const struct questions *questions);

/* Resumes a parked request when there is a question. */
void questions_park(struct questions *questions, struct request *request);

/* Answers and audits as the request's caller. ERROR_NOT_FOUND if the call no longer waits. */
int questions_answer(const struct request *request, int64_t id, const char *word,
		     struct error *error);

#endif
