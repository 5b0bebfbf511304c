#include "smodd/handle/shortcut.h"

#include "smodd/handle/judge.h"

static struct shortcut *shortcut_at(struct worker *worker, uint64_t address)
{
	return &worker->shortcuts[address / IMAGE_SLOT_SIZE % SHORTCUTS];
}

void shortcut_note(struct worker *worker, const struct door *door)
{
	uint64_t address = door->slot + door->way;

	if (door->entry->kind != IMAGE_ENTRY_FUNCTION ||
	    (door->way != SLOT_ADDRESS && door->way != SLOT_FOREIGN))
		return;
	*shortcut_at(worker, address) = (struct shortcut){
		address, door->target, door->module->index, door->entry->function};
	/* Only now, since the look slows every other crossing a little. */
	worker->gate.enter = shortcut_enter;
}

bool shortcut_take(uint64_t *pushed)
{
	struct worker *worker = worker_self();
	uint64_t address = *pushed - GATE_CALL_SIZE;
	const struct shortcut *shortcut = shortcut_at(worker, address);

	if (shortcut->address != address || !address || custody_is_kept(worker) ||
	    !judge_always_permitted(shortcut->module, shortcut->function))
		return false;
	worker->module = module_first() + shortcut->module;
	*pushed = shortcut->target;
	return true;
}
