#include "client-sdk/runtime/objects.h"

#include <sys/mman.h>

#include "client-sdk/runtime/backend.h"
#include "client-sdk/runtime/link.h"
#include "client-sdk/runtime/region.h"
#include "client-sdk/runtime/symbols.h"
#include "kernel/fill.h"
#include "kernel/smod.h"
#include "kernel/user/packet.h"

/* Until now it was a library's memory like any other. */
static void claim(struct span span, enum region_kind kind)
{
	backend_forget(span);
	region_set(&(struct region){.span = span, .kind = kind});
}

void objects_lay(const struct bootstrap *boot, uint32_t number, int fill)
{
	const struct object_note *note = boot->object;
	const struct span text = {boot->text, boot->text + note->text_size};
	struct smod_order order = {.kind = ORDER_LAY,
				   .self_bound = symbols_bound_within(link_libraries, text),
				   .flags = number,
				   .span = text,
				   .other = session_span(boot->text, note->code)};
	struct span all = {order.span.start, order.other.end};
	long result;

	region_lock();
	claim(order.span, REGION_HANDLES);
	claim(order.other, REGION_HANDLES);
	claim(fill_slide(all), REGION_APART);
	claim(fill_table(all), REGION_APART);
	region_unlock();
	result = fill_connect(fill, all, MAP_FIXED);
	if (!result)
		result = link_order(&order, 1, NULL, 0);
	if (result < 0)
		link_stop(EXIT_NO_SESSION,
			  "%s@%u: the handle cannot lay it out (errno %ld); check the daemon's log",
			  note->module.name, note->module.version, -result);
}

void objects_join(const struct bootstrap *boot)
{
	struct smod_session session = {.daemon = boot->daemon};
	int result = smod_find(&session, &boot->object->module);

	SYS(close, boot->runtime);
	if (result >= 0)
		result = packet_join_session(&session);
	link_require(&session, result, "add a module to the session; check the daemon's log");
	SYS(close, session.daemon);
	objects_lay(boot, (uint32_t)result, session.fill);
	SYS(close, session.fill);
}
