/* Holds a call while the daemon shows it to an administrator. */
#ifndef HANDLE_QUESTION_H
#define HANDLE_QUESTION_H

#include "smodd/handle/trial.h"

/*
 * Waits for the answer, which is ANSWER_NONE once the rule's time is up. Returns false if the
 * question has become moot: the policy changed, or another thread's answer settled it.
 */
bool question_ask(const struct trial *trial, const struct finding *finding,
		  enum uplink_answer *answer);

/* For the first thread. */
void question_answer(uint32_t question, uint32_t answer);
void question_forget_all(void); /* in a new child */

#endif
