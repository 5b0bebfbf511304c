/* Finds a private key: in a file, in a PKCS #11 token, or in a TPM. */

/* Debian 12 reaches PKCS #11 through an engine only, and OpenSSL 3 deprecates engines. */
#define OPENSSL_SUPPRESS_DEPRECATED

#include <ctype.h>
#include <fcntl.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include <openssl/engine.h>
#include <openssl/err.h>
#include <openssl/provider.h>
#include <openssl/store.h>
#include <openssl/ui.h>

#include "certs/internal.h"
#include "certs/secret.h"

#define TPM_FILE_START "-----BEGIN TSS2 PRIVATE KEY-----"
#define URI_SIZE 4096
#define PIN_SIZE 256

/* In locked memory, because of the PIN. */
struct token_request {
	char uri[URI_SIZE];
	char value[URI_SIZE];
	char pin[PIN_SIZE];
};

static bool starts_with(const char *text, const char *start)
{
	return strncmp(text, start, strlen(start)) == 0;
}

/* Reads the start of a file as a string. */
static int read_start(const char *path, char *text, size_t room, struct error *error)
{
	int fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
	ssize_t size = fd < 0 ? -1 : read(fd, text, room - 1);

	if (size < 0)
		error_system(error, "cannot read %s", path);
	else
		text[size] = '\0';
	if (fd >= 0)
		close(fd);
	return size < 0 ? -1 : 0;
}

static const char *file_path(const char *uri)
{
	return starts_with(uri, "file:") ? uri + strlen("file:") : uri;
}

/* Moves an attribute of the URI (RFC 7512), decoded, into the request's value. */
static bool take_attribute(struct token_request *request, const char *name)
{
	char *start = strstr(request->uri, name), *from, *to = request->value;

	if (!start || !strchr(":?&;", start[-1]))
		return false;
	for (from = start + strlen(name); *from && !strchr("?&;", *from); from++) {
		if (*from == '%' && isxdigit((unsigned char)from[1]) &&
		    isxdigit((unsigned char)from[2])) {
			*to++ = (char)(OPENSSL_hexchar2int(from[1]) << 4 |
				       OPENSSL_hexchar2int(from[2]));
			from += 2;
		} else {
			*to++ = *from;
		}
	}
	*to = '\0';
	if (*from)
		memmove(start, from + 1, strlen(from + 1) + 1);
	else
		*(start[-1] == ':' ? start : start - 1) = '\0';
	return true;
}

/* The engine does not know module-path, and prints the URI, PIN and all, when it fails. */
static int configure_engine(ENGINE *engine, struct token_request *request, struct error *error)
{
	bool ok = true;

	if (take_attribute(request, "module-path="))
		ok = ENGINE_ctrl_cmd_string(engine, "MODULE_PATH", request->value, 0);
	if (take_attribute(request, "pin-value="))
		ok = ok && ENGINE_ctrl_cmd_string(engine, "PIN", request->value, 0);
	if (take_attribute(request, "pin-source=")) {
		if (read_start(file_path(request->value), request->pin, PIN_SIZE, error) < 0)
			return -1;
		request->pin[strcspn(request->pin, "\r\n")] = '\0';
		ok = ok && ENGINE_ctrl_cmd_string(engine, "PIN", request->pin, 0);
	}
	return ok ? 0 : certs_failure(error, ERROR_FAILED, "cannot set up the pkcs11 engine");
}

static EVP_PKEY *load_from_engine(ENGINE *engine, const char *uri, struct error *error)
{
	EVP_PKEY *key = NULL;

	if (ENGINE_init(engine)) {
		key = ENGINE_load_private_key(engine, uri, (UI_METHOD *)UI_null(), NULL);
		/* The key keeps a reference of its own. */
		ENGINE_finish(engine);
	}
	if (!key) {
		certs_failure(error, ERROR_NOT_FOUND, "cannot get the key from the PKCS #11 token");
		error_set(error, error->kind, "%s; check the URI's module, token, object and PIN",
			  error->text);
	}
	return key;
}

static EVP_PKEY *load_from_token(const char *uri, struct error *error)
{
	struct token_request *request = secret_alloc(sizeof(*request), error);
	EVP_PKEY *key = NULL;
	ENGINE *engine;

	if (!request)
		return NULL;
	engine = ENGINE_by_id("pkcs11");
	if (!engine)
		error_set(error, ERROR_FAILED,
			  "OpenSSL has no pkcs11 engine; install libengine-pkcs11-openssl");
	else if (OPENSSL_strlcpy(request->uri, uri, URI_SIZE) >= URI_SIZE)
		error_set(error, ERROR_LIMIT, "the key's URI is longer than %d bytes",
			  URI_SIZE - 1);
	else if (configure_engine(engine, request, error) == 0)
		key = load_from_engine(engine, request->uri, error);
	secret_free(request, sizeof(*request));
	ENGINE_free(engine);
	return key;
}

static EVP_PKEY *load_from_store(OSSL_LIB_CTX *library, const char *uri)
{
	OSSL_STORE_CTX *store =
		OSSL_STORE_open_ex(uri, library, NULL, UI_null(), NULL, NULL, NULL, NULL);
	EVP_PKEY *key = NULL;

	while (store && !key && !OSSL_STORE_eof(store)) {
		OSSL_STORE_INFO *info = OSSL_STORE_load(store);

		if (!info)
			break;
		if (OSSL_STORE_INFO_get_type(info) == OSSL_STORE_INFO_PKEY)
			key = OSSL_STORE_INFO_get1_PKEY(info);
		OSSL_STORE_INFO_free(info);
	}
	OSSL_STORE_close(store);
	return key;
}

/*
 * The provider has to be preferred for its keys to work, and it also offers digests and ciphers,
 * at the speed of a TPM. So it gets a library context to itself.
 */
static EVP_PKEY *load_from_tpm(struct private_key *key, const char *uri, struct error *error)
{
	EVP_PKEY *loaded;

	key->library = OSSL_LIB_CTX_new();
	if (!key->library || !(key->providers[0] = OSSL_PROVIDER_load(key->library, "default")) ||
	    !(key->providers[1] = OSSL_PROVIDER_load(key->library, "tpm2")) ||
	    !EVP_set_default_properties(key->library, "?provider=tpm2")) {
		error_set(
			error, ERROR_FAILED,
			"cannot reach the TPM; install tpm2-openssl, and set TPM2OPENSSL_TCTI unless the TPM is /dev/tpmrm0");
		return NULL;
	}
	loaded = load_from_store(key->library, uri);
	if (!loaded)
		error_set(error, ERROR_NOT_FOUND,
			  "the TPM has no key %s that can be used without a password", uri);
	return loaded;
}

static EVP_PKEY *load_from_file(struct private_key *key, const char *path, struct error *error)
{
	char start[sizeof(TPM_FILE_START)];
	EVP_PKEY *loaded;

	if (read_start(path, start, sizeof(start), error) < 0)
		return NULL;
	if (strcmp(start, TPM_FILE_START) == 0)
		return load_from_tpm(key, path, error);
	loaded = load_from_store(NULL, path);
	if (!loaded)
		error_set(error, ERROR_INVALID,
			  "%s holds no private key that can be read without a passphrase", path);
	return loaded;
}

int private_key_load(struct private_key *key, const char *uri, struct error *error)
{
	if (starts_with(uri, "pkcs11:"))
		key->pair = load_from_token(uri, error);
	else if (starts_with(uri, "handle:"))
		key->pair = load_from_tpm(key, uri, error);
	else
		key->pair = load_from_file(key, file_path(uri), error);
	ERR_clear_error();
	secret_wipe_stack();
	if (!key->pair)
		return -1;
	if (!EVP_PKEY_is_a(key->pair, "EC") && !EVP_PKEY_is_a(key->pair, "RSA"))
		return error_set(error, ERROR_INVALID,
				 "nothing can be sealed to a key of type %s; use P-256 or RSA",
				 EVP_PKEY_get0_type_name(key->pair));
	return 0;
}

void private_key_close(struct private_key *key)
{
	EVP_PKEY_free(key->proxy);
	EVP_PKEY_free(key->pair);
	if (key->providers[1])
		OSSL_PROVIDER_unload(key->providers[1]);
	if (key->providers[0])
		OSSL_PROVIDER_unload(key->providers[0]);
	OSSL_LIB_CTX_free(key->library);
}
