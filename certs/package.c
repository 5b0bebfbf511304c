#include "certs/package.h"

#include <stdarg.h>
#include <string.h>

#include "common/bounds.h"

int package_open(struct package *package, struct mapping bytes, const char *trusted,
		 struct error *error)
{
	json_int_t version, packed;

	if (bundle_open(&package->bundle, PACKAGE_KIND, bytes, trusted, error) < 0)
		return -1;
	if (json_unpack(package->bundle.contents, "{ss ss sI sI so so}", "module", &package->module,
			"digest", &package->digest, "version", &version, "packed", &packed, "hosts",
			&package->hosts, "policies", &package->policies) < 0 ||
	    version < 1 || version > LIMIT_VERSION || packed < 1)
		return error_set(
			error, ERROR_INVALID,
			"its contents.json is not a package's; ask the vendor to pack it again");
	package->version = (uint32_t)version;
	package->packed = packed;
	return 0;
}

void package_close(struct package *package)
{
	bundle_close(&package->bundle);
}

int package_member(const struct package *package, struct mapping *bytes, struct error *error,
		   const char *format, ...)
{
	char name[TAR_NAME_SIZE];
	const struct mapping *found;
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(name, sizeof(name), format, arguments);
	va_end(arguments);
	found = bundle_member(&package->bundle, name);
	if (!found)
		return error_set(error, ERROR_INVALID,
				 "it lacks %s; ask the vendor to pack it again", name);
	*bytes = *found;
	return 0;
}

int package_binding(const char *signer_id, const char *digest, const char *member,
		    uint8_t binding[DIGEST_SIZE], struct error *error)
{
	const struct digest_part parts[] = {
		{signer_id, strlen(signer_id)}, {digest, strlen(digest)}, {member, strlen(member)}};

	return digest_parts(parts, COUNT_OF(parts), binding, error);
}
