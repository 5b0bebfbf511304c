/* What handles say about the calls that they judge: for the audit, a lesson or an administrator. */
#ifndef SESSION_REPORTS_H
#define SESSION_REPORTS_H

#include "smodd/questions.h"

/* Takes any message from a handle, zeroed past its end, and ignores those that are no report. */
void reports_hear(struct daemon *daemon, const struct asker *asker,
		  const struct uplink_question *message);

/* For a message that reports_hear() has checked. The detail may be NULL. */
void reports_audit(struct daemon *daemon, const char *event, const struct asker *asker,
		   const struct uplink_message *message, const char *detail);

#endif
