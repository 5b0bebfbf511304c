#include "kernel/device/device.h"

#include <fcntl.h>
#include <sys/ioctl.h>

#include "certs/cipher.h"
#include "common/cleanup.h"
#include "kernel/device/ioctl.h"
#include "kernel/program.h"

#define DEVICE_PATH "/dev/" SMOD_DEVICE_NAME
#define OR_USER ", or use --backend user"

_Static_assert(SMOD_AES_KEY_SIZE == SMOD_KEY_SIZE && SMOD_ASSOCIATED_SIZE == SMOD_DIGEST_SIZE &&
		       SMOD_NONCE_SIZE == CIPHER_NONCE_SIZE && SMOD_TAG_SIZE == CIPHER_TAG_SIZE,
	       "the kernel decrypts what the daemon encrypts");
_Static_assert(SMOD_IMAGES_MAX >= PROGRAM_MODULES_MAX,
	       "a session takes all of a program's modules");

static int device = -1;
static uid_t mapper;

static int call(unsigned long number, const void *args)
{
	int result = ioctl(device, number, args);

	return result < 0 ? -errno : result;
}

static int add(const struct smod_add_info *info)
{
	return call(SMOD_ADD, DEVICE_ARGS(smod_add_args, .key = (uint64_t)info->key,
					  .digest = (uint64_t)info->digest,
					  .ciphertext = (uint64_t)info->ciphertext,
					  .ciphertext_size = info->ciphertext_size));
}

static int remove_at_once(int m_id)
{
	return call(SMOD_REMOVE, DEVICE_ARGS(smod_remove_args, .m_id = (uint32_t)m_id));
}

static int retire(int m_id)
{
	return call(SMOD_REMOVE, DEVICE_ARGS(smod_remove_args, .m_id = (uint32_t)m_id,
					     .flags = SMOD_REMOVE_GENTLY));
}

static int image_after(int m_id, const void *preamble, size_t size)
{
	return call(SMOD_FIND,
		    DEVICE_ARGS(smod_find_args, .m_id = (uint32_t)m_id, .handle_uid = mapper,
				.preamble = (uint64_t)preamble, .preamble_size = size));
}

static int image(int m_id)
{
	return image_after(m_id, NULL, 0);
}

static bool is_locked(int m_id)
{
	(void)m_id;
	return true;
}

static int start_session(pid_t client, pid_t handle, const int *images, size_t count)
{
	return call(SMOD_START_SESSION,
		    DEVICE_ARGS(smod_start_args, .client = client, .handle = handle,
				.images = (uint64_t)images, .image_count = (uint32_t)count));
}

const struct backend backend_kernel = {
	.name = "kernel",
	.runtime = "smod-runtime-kernel",
	.handle = "smod-handle-kernel",
	.add = add,
	.remove = remove_at_once,
	.retire = retire,
	.image = image,
	.cached_image = image,
	.image_after = image_after,
	.is_locked = is_locked,
	.start_session = start_session,
};

static int explain(int number, struct error *error)
{
	if (number == ENOENT || number == ENODEV || number == ENXIO)
		return error_set(error, ERROR_NOT_FOUND,
				 "smod.ko is not loaded; run \"modprobe smod\" first" OR_USER);
	if (number == EACCES || number == EPERM)
		return error_set(error, ERROR_DENIED,
				 DEVICE_PATH
				 " needs root, outside any container; run smodd so" OR_USER);
	if (number == EPROTO || number == E2BIG || number == ENOTTY)
		return error_set(
			error, ERROR_CONFLICT,
			"the loaded smod.ko is from another release; load this one's" OR_USER);
	errno = number;
	return error_system(error, "cannot use " DEVICE_PATH);
}

int device_open(uid_t handle_uid, struct error *error)
{
	int answer;

	mapper = handle_uid;
	device = open(DEVICE_PATH, O_RDWR | O_CLOEXEC);
	if (device < 0)
		return explain(errno, error);
	/* No module has this m_id, which the kernel says only to a caller that it accepts. */
	answer = image(0);
	if (answer == -ENOENT)
		return 0;
	close_and_clear(&device);
	return explain(-answer, error);
}
