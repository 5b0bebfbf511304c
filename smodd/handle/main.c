/* The handle of shared mode, which its client lays out. */
#include "kernel/smod.h"
#include "smodd/handle/backend.h"
#include "smodd/handle/layout.h"
#include "smodd/handle/libraries.h"
#include "smodd/handle/orders.h"
#include "smodd/handle/setup.h"
#include "smodd/handle/traps.h"

static void lay_out(void)
{
	struct bootstrap_answer answer = {0};
	struct smod_layout layout;
	const char *problem;

	if (smod_session_info(&session, &layout) < 0)
		bare_exit(HANDLE_DONE);
	problem = layout_build(&layout);
	if (!problem) {
		confine_place_vdso(layout.vdso);
		answer.value = libraries_map(&layout);
		if (backend_join() < 0)
			problem = "the handle cannot reach the program's memory; check its limits";
	}
	if (problem) {
		answer.status = EXIT_NO_SESSION;
		bare_format(answer.reason, sizeof(answer.reason), "%s", problem);
	}

	SYS(write, session.control, &answer, sizeof(answer));
	if (problem)
		bare_exit(HANDLE_CANNOT_START);
}

noreturn void handle_main(void)
{
	setup_session(traps_install, NULL);
	lay_out();
	setup_serve(orders_serve);
}
