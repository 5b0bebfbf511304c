#include "kernel/backend.h"

#include <string.h>

#include "common/log.h"
#include "kernel/device/device.h"

const struct backend *backend = &backend_user;

int backend_choose(const char *name, uid_t handle_uid, struct error *error)
{
	bool insists = strcmp(name, "kernel") == 0;

	if (strcmp(name, "user") == 0)
		return 0;
	if (!insists && strcmp(name, "auto") != 0)
		return error_set(error, ERROR_INVALID,
				 "\"%s\" is not a backend: auto, kernel or user", name);
	if (device_open(handle_uid, error) == 0)
		backend = &backend_kernel;
	else if (insists)
		return error_prefix(error, "no kernel backend");
	else if (error->kind != ERROR_NOT_FOUND)
		log_info("passing over the kernel backend: %s", error->text);
	return 0;
}

int smod_add(const struct smod_add_info *info)
{
	return backend->add(info);
}

int smod_remove(int m_id)
{
	return backend->remove(m_id);
}
