#include "kernel/device/side.h"

#include <sys/mman.h>

#include "kernel/device/ioctl.h"

/* No process may map anything lower, or the last page. */
#define MIRROR_START (64UL << 10)
#define MIRROR_END (USER_END - PAGE)

_Static_assert(SMOD_OFFSET_CHANNEL(1) == SESSION_CHANNELS + PAGE,
	       "both backends map channels alike");
_Static_assert(SMOD_CHANNELS_MAX == SESSION_THREADS_MAX, "a channel for each thread");

static int take_mark(long joined, int session, uint64_t mark)
{
	long result = joined < 0 ? joined
				 : SYS(mmap, mark, PAGE, PROT_NONE, MAP_SHARED | MAP_FIXED, session,
				       SMOD_OFFSET_MARK);

	return result < 0 ? (int)result : 0;
}

int side_join_as_client(int session, uint64_t mark)
{
	long joined = SYS(ioctl, session, SMOD_HANDLE_INFO,
			  DEVICE_ARGS(smod_handle_info_args, .mark = mark));

	return take_mark(joined, session, mark);
}

int side_join_as_handle(int session, uint64_t mark, struct span own)
{
	long joined =
		SYS(ioctl, session, SMOD_SESSION_INFO,
		    DEVICE_ARGS(smod_session_info_args, .mark = mark, .start = MIRROR_START,
				.own_start = own.start, .own_end = own.end, .end = MIRROR_END));

	return take_mark(joined, session, mark);
}

int side_prepare_fork(int session)
{
	return (int)SYS(ioctl, session, SMOD_START_SESSION,
			DEVICE_ARGS(smod_start_args, .image_count = 0));
}
