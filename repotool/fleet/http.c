#include "repotool/fleet/http.h"

#include <curl/curl.h>
#include <string.h>

#include "certs/certificate.h"
#include "repotool/fleet/login.h"
#include "repotool/output.h"

#define TRIES 4
#define FIRST_PAUSE_MS 250
#define PAUSE_MAX_SECONDS 60
#define PATIENCE_SECONDS 30L
#define REDIRECTS_MAX 10L

static size_t take_bytes(char *bytes, size_t one, size_t size, void *answer)
{
	buffer_add(answer, bytes, one * size);
	return ((struct buffer *)answer)->failure ? 0 : size;
}

static int show_progress(void *context, curl_off_t to_get, curl_off_t got, curl_off_t to_send,
			 curl_off_t sent)
{
	curl_off_t whole = to_send ? to_send : to_get, done = to_send ? sent : got;

	if (whole > 0)
		fprintf(stderr, "\r%s: %d%% of %lld KB\033[K", (const char *)context,
			(int)(100 * done / whole), (long long)whole / 1024);
	return 0;
}

static int set_authority(struct http *http, struct error *error)
{
	const char *usual =
		pool_format(http->pool, "/etc/containers/certs.d/%s/ca.crt", http->address.host);
	const char *path = http->address.ca ? http->address.ca : usual;
	AUTO_BUFFER struct buffer pem = {0};

	if (!http->address.ca && access(usual, F_OK) < 0)
		return 0;
	if (certificate_read_file(path, &pem, error) < 0)
		return -1;
	curl_easy_setopt(http->curl, CURLOPT_CAINFO_BLOB,
			 &((struct curl_blob){pem.data, pem.size, CURL_BLOB_COPY}));
	return 0;
}

int http_open(struct http *http, struct pool *pool, const struct address *address,
	      struct error *error)
{
	const char *protocols = address->plain_http ? "http,https" : "https";
	CURL *curl = pool_require(curl_easy_init());

	*http = (struct http){.pool = pool, .address = *address, .curl = curl};
	http->origin =
		pool_format(pool, "%s://%s", address->plain_http ? "http" : "https", address->host);
	curl_easy_setopt(curl, CURLOPT_USERAGENT, "secmodule/" SMOD_VERSION);
	curl_easy_setopt(curl, CURLOPT_PROTOCOLS_STR, protocols);
	curl_easy_setopt(curl, CURLOPT_REDIR_PROTOCOLS_STR, protocols);
	/* libcurl sends no Authorization on to another host or port. */
	curl_easy_setopt(curl, CURLOPT_FOLLOWLOCATION, 1L);
	curl_easy_setopt(curl, CURLOPT_POSTREDIR, (long)CURL_REDIR_POST_ALL);
	curl_easy_setopt(curl, CURLOPT_MAXREDIRS, REDIRECTS_MAX);
	curl_easy_setopt(curl, CURLOPT_CONNECTTIMEOUT, PATIENCE_SECONDS);
	curl_easy_setopt(curl, CURLOPT_LOW_SPEED_LIMIT, 100L);
	curl_easy_setopt(curl, CURLOPT_LOW_SPEED_TIME, PATIENCE_SECONDS);
	curl_easy_setopt(curl, CURLOPT_WRITEFUNCTION, take_bytes);
	curl_easy_setopt(curl, CURLOPT_XFERINFOFUNCTION, show_progress);
	return set_authority(http, error) < 0 ? -1 : login_find(pool, address, &http->login, error);
}

void http_close(struct http *http)
{
	curl_easy_cleanup(http->curl);
}

static const char *header(const struct http *http, const char *name)
{
	struct curl_header *found;

	return curl_easy_header(http->curl, name, 0, CURLH_HEADER, -1, &found)
		       ? NULL
		       : pool_format(http->pool, "%s", found->value);
}

static void set_method(CURL *curl, const struct exchange *exchange)
{
	bool is_head = exchange->method && strcmp(exchange->method, "HEAD") == 0;

	curl_easy_setopt(curl, CURLOPT_HTTPGET, 1L);
	curl_easy_setopt(curl, CURLOPT_NOBODY, (long)is_head);
	curl_easy_setopt(curl, CURLOPT_CUSTOMREQUEST, is_head ? NULL : exchange->method);
	if (!exchange->method || is_head)
		return;
	curl_easy_setopt(curl, CURLOPT_POSTFIELDSIZE_LARGE, (curl_off_t)exchange->body.size);
	curl_easy_setopt(curl, CURLOPT_POSTFIELDS,
			 exchange->body.size ? (const char *)exchange->body.data : "");
}

static CURLcode try_once(struct http *http, struct exchange *exchange, const char *url,
			 const char *authorization)
{
	const char *type = exchange->type     ? exchange->type
			   : exchange->method ? "application/octet-stream"
					      : "*/*";
	struct curl_slist *headers = curl_slist_append(
		NULL, pool_format(http->pool, "%s: %s",
				  exchange->method ? "Content-Type" : "Accept", type));
	bool shows = exchange->label && isatty(STDERR_FILENO);
	CURLcode code;

	if (authorization)
		headers = curl_slist_append(
			headers, pool_format(http->pool, "Authorization: %s", authorization));
	buffer_free(&exchange->answer);
	set_method(http->curl, exchange);
	curl_easy_setopt(http->curl, CURLOPT_URL, url);
	curl_easy_setopt(http->curl, CURLOPT_HTTPHEADER, headers);
	curl_easy_setopt(http->curl, CURLOPT_WRITEDATA, &exchange->answer);
	curl_easy_setopt(http->curl, CURLOPT_XFERINFODATA, exchange->label);
	curl_easy_setopt(http->curl, CURLOPT_NOPROGRESS, (long)!shows);
	code = curl_easy_perform(http->curl);
	curl_easy_getinfo(http->curl, CURLINFO_RESPONSE_CODE, &exchange->status);
	curl_slist_free_all(headers);
	if (shows)
		fputs("\r\033[K", stderr);
	return code;
}

static bool may_pass(CURLcode code, long status)
{
	if (code)
		return code == CURLE_COULDNT_CONNECT || code == CURLE_PARTIAL_FILE ||
		       code == CURLE_GOT_NOTHING || code == CURLE_SEND_ERROR ||
		       code == CURLE_RECV_ERROR || code == CURLE_OPERATION_TIMEDOUT;
	return status == 408 || status == 429 || (status >= 500 && status != 501);
}

static int try_often(struct http *http, struct exchange *exchange, const char *url,
		     const char *authorization, struct error *error)
{
	CURLcode code = try_once(http, exchange, url, authorization);

	for (int tries = 1; tries < TRIES && may_pass(code, exchange->status); tries++) {
		curl_off_t asked = 0;

		curl_easy_getinfo(http->curl, CURLINFO_RETRY_AFTER, &asked);
		if (asked > 0)
			sleep(asked < PAUSE_MAX_SECONDS ? (unsigned)asked : PAUSE_MAX_SECONDS);
		else
			usleep(1000U * FIRST_PAUSE_MS << (tries - 1));
		code = try_once(http, exchange, url, authorization);
	}
	if (exchange->answer.failure)
		return error_set(error, ERROR_LIMIT, "the registry sends more than it should");
	if (!code)
		return 0;
	return error_set(error, ERROR_FAILED, "cannot reach the registry: %s%s",
			 curl_easy_strerror(code),
			 code == CURLE_PEER_FAILED_VERIFICATION
				 ? "; if it has a private authority, name that with --ca"
			 : code == CURLE_SSL_CONNECT_ERROR || code == CURLE_UNSUPPORTED_PROTOCOL
				 ? "; if it has no TLS, allow that with --plain-http"
				 : "");
}

/* From a challenge such as: Bearer realm="https://…",service="…" */
static const char *parameter(struct pool *pool, const char *challenge, const char *name)
{
	const char *at = strcasestr(challenge, pool_format(pool, "%s=", name));

	if (!at)
		return NULL;
	at += strlen(name) + 1;
	return *at == '"' ? pool_copy(pool, at + 1, strcspn(at + 1, "\""))
			  : pool_copy(pool, at, strcspn(at, ", "));
}

static const char *with_query(const struct http *http, const char *url, const char *name,
			      const char *value)
{
	char *escaped = value ? curl_easy_escape(http->curl, value, 0) : NULL;

	if (escaped)
		url = pool_format(http->pool, "%s%c%s=%s", url, strchr(url, '?') ? '&' : '?', name,
				  escaped);
	curl_free(escaped);
	return url;
}

static int refused(const struct http *http, struct error *error)
{
	return error_set(
		error, ERROR_DENIED,
		http->login
			? "the registry refuses the credentials for %s; log in again"
			: "the registry wants credentials; run \"skopeo login %s\", or give --auth-file",
		http->address.host);
}

static int authenticate(struct http *http, const char *challenge, struct error *error)
{
	const char *basic = http->login ? pool_format(http->pool, "Basic %s", http->login) : NULL;
	const char *url = parameter(http->pool, challenge, "realm"), *token;
	struct exchange exchange = {.answer.limit = MIB};
	json_auto_t *answer = NULL;
	int result;

	if (strncasecmp(challenge, "Bearer", strlen("Bearer")) != 0 || !url) {
		http->authorization = basic;
		return basic ? 0 : refused(http, error);
	}
	url = with_query(http, url, "service", parameter(http->pool, challenge, "service"));
	url = with_query(http, url, "scope", parameter(http->pool, challenge, "scope"));
	result = try_often(http, &exchange, url, basic, error);
	answer = json_loads(buffer_text(&exchange.answer), 0, NULL);
	buffer_free(&exchange.answer);
	token = field_text(answer, json_object_get(answer, "token") ? "token" : "access_token");
	if (result < 0 || exchange.status != 200 || !*token || strpbrk(token, "\r\n"))
		return result < 0 ? -1 : refused(http, error);
	http->authorization = pool_format(http->pool, "Bearer %s", token);
	return 0;
}

static int explain(const struct http *http, const struct exchange *exchange, struct error *error)
{
	json_auto_t *answer = json_loads(buffer_text(&exchange->answer), 0, NULL);
	const char *message =
		field_text(json_array_get(json_object_get(answer, "errors"), 0), "message");

	if (exchange->status == 401 || exchange->status == 403)
		return refused(http, error);
	return error_set(error, exchange->status == 404 ? ERROR_NOT_FOUND : ERROR_FAILED,
			 "the registry answers %ld%s%.200s", exchange->status, *message ? ", " : "",
			 message);
}

int http_exchange(struct http *http, struct exchange *exchange, struct error *error)
{
	const char *url = *exchange->url == '/'
				  ? pool_format(http->pool, "%s%s", http->origin, exchange->url)
				  : exchange->url;
	bool is_own = strncmp(url, http->origin, strlen(http->origin)) == 0 &&
		      url[strlen(http->origin)] == '/';
	const char *challenge, *link;

	if (try_often(http, exchange, url, is_own ? http->authorization : NULL, error) < 0)
		return -1;
	challenge = exchange->status == 401 && is_own ? header(http, "WWW-Authenticate") : NULL;
	if (challenge && (authenticate(http, challenge, error) < 0 ||
			  try_often(http, exchange, url, http->authorization, error) < 0))
		return -1;
	link = header(http, "Link");
	exchange->location = header(http, "Location");
	exchange->next_page = link && *link == '<' && strstr(link, "next")
				      ? pool_copy(http->pool, link + 1, strcspn(link + 1, ">"))
				      : NULL;
	return exchange->status / 100 == 2 ? 0 : explain(http, exchange, error);
}
