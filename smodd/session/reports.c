#include "smodd/session/reports.h"

#include <seccomp.h>
#include <stdio.h>

#include "smodd/lessons.h"
#include "smodd/recorder.h"

void reports_audit(struct daemon *daemon, const char *event, const struct asker *asker,
		   const struct uplink_message *message, const char *detail)
{
	const struct admission *module = &asker->record->modules[message->module];
	struct audit_record record = {.event = event,
				      .uid = asker->record->uid,
				      .pid = asker->pid,
				      .module = module->name,
				      .version = module->version,
				      .policy = uplink_policy_name(module, message->rank),
				      .has_function_number = !message->syscall,
				      .function_number = message->function,
				      .line = message->line,
				      .detail = detail};
	AUTO_FREE char *name = NULL;
	char unnamed[32], marked[128];

	if (message->syscall) {
		name = seccomp_syscall_resolve_num_arch(SCMP_ARCH_X86_64, (int)message->function);
		(void)snprintf(unnamed, sizeof(unnamed), "syscall_%u", message->function);
		(void)snprintf(marked, sizeof(marked), "system call%s%s", detail ? "; " : "",
			       detail ? detail : "");
		record.function = name ? name : unnamed;
		record.detail = marked;
	}
	recorder_event(daemon->recorder, &record);
}

static bool names_a_callee(const struct session_record *record,
			   const struct uplink_message *message)
{
	if (message->module >= record->module_count)
		return false;
	return message->syscall
		       ? message->function <= RULING_SYSCALL_OTHER
		       : message->function < record->modules[message->module].function_count;
}

void reports_hear(struct daemon *daemon, const struct asker *asker,
		  const struct uplink_question *message)
{
	const struct uplink_message *head = &message->head;
	const char *cause = uplink_cause_text(head->cause);

	if (!names_a_callee(asker->record, head))
		return;
	switch (head->kind) {
	case UPLINK_DENIED:
		reports_audit(daemon, "deny", asker, head, cause);
		break;
	case UPLINK_LOGGED:
		reports_audit(daemon, "log", asker, head, NULL);
		break;
	case UPLINK_SPARED:
		if (!lessons_note(daemon->lessons, asker->record->modules[head->module].lesson,
				  head->syscall, head->function))
			reports_audit(daemon, "would-deny", asker, head, cause);
		break;
	case UPLINK_QUESTION:
		questions_add(daemon->questions, asker, message);
		break;
	case UPLINK_WITHDRAWN:
		questions_withdraw(daemon->questions, asker->link, head->question);
		break;
	default:
		break;
	}
}
