/*
 * usage: round-trips getpid|spin|futex|messages|socket|rpc|p11 [CLIENT-MODULE]
 * Prints the nanoseconds for an empty request to another process, and its answer.
 */
#include <dlfcn.h>
#include <linux/futex.h>
#include <p11-kit/pkcs11.h>
#include <rpc/rpc.h>
#include <signal.h>
#include <stdbool.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/msg.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "timing.h"

enum side {
	ASKER,
	ANSWERER
};

/* From the range that is left to users. */
#define RPC_PROGRAM 0x20000001

static volatile int *turn;
static int queue, ends[2];
static CLIENT *rpc;
static CK_FUNCTION_LIST *token;

/* Each of these four waits for the turn, and passes it. */
static void by_spin(enum side self)
{
	while (*turn != (int)self)
		__builtin_ia32_pause();
	*turn = !self;
}

static void by_futex(enum side self)
{
	while (*turn != (int)self)
		syscall(SYS_futex, turn, FUTEX_WAIT, !self, NULL);
	*turn = !self;
	syscall(SYS_futex, turn, FUTEX_WAKE, 1);
}

static void by_messages(enum side self)
{
	long type = 0;

	if (msgrcv(queue, &type, 0, self + 1L, 0) < 0)
		_exit(1); /* the queue has been removed */
	type = !self + 1L;
	msgsnd(queue, &type, 0, 0);
}

static void by_socket(enum side self)
{
	char byte;

	MUST(read(ends[self], &byte, 1) == 1 && write(ends[self], &byte, 1) == 1);
}

static void (*step)(enum side self);

static void take_turns(long count)
{
	while (count--)
		step(ASKER);
}

static bool is_server(void)
{
	pid_t child = fork();

	MUST(child >= 0);
	if (!child)
		prctl(PR_SET_PDEATHSIG, SIGKILL);
	return !child;
}

static void measure_turns(void (*way)(enum side self))
{
	step = way;
	if (is_server())
		for (;;)
			step(ANSWERER);
	print_cost(take_turns);
}

static void serve_rpc(struct svc_req *request, SVCXPRT *transport)
{
	(void)request;
	svc_sendreply(transport, (xdrproc_t)xdr_void, NULL);
}

static void call_rpc(long count)
{
	while (count--)
		MUST(clnt_call(rpc, NULLPROC, (xdrproc_t)xdr_void, NULL, (xdrproc_t)xdr_void, NULL,
			       (struct timeval){.tv_sec = 5}) == RPC_SUCCESS);
}

static void measure_rpc(void)
{
	struct sockaddr_in address = {.sin_family = AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
	int listener = socket(AF_INET, SOCK_STREAM, 0), any = RPC_ANYSOCK;
	socklen_t size = sizeof(address);

	MUST(!bind(listener, (void *)&address, size) && !listen(listener, 1) &&
	     !getsockname(listener, (void *)&address, &size));
	if (is_server()) {
		/* With no protocol named, and the port known, neither side asks rpcbind. */
		MUST(svc_register(svc_vc_create(listener, 0, 0), RPC_PROGRAM, 1, serve_rpc, 0));
		svc_run();
	}
	rpc = clnttcp_create(&address, RPC_PROGRAM, 1, &any, 0, 0);
	MUST(rpc);
	print_cost(call_rpc);
}

static void call_token(long count)
{
	CK_ULONG slots;

	while (count--)
		MUST(token->C_GetSlotList(CK_FALSE, NULL, &slots) == CKR_OK);
}

static void measure_p11(const char *path)
{
	void *module = dlopen(path, RTLD_NOW);
	CK_C_GetFunctionList get = module ? dlsym(module, "C_GetFunctionList") : NULL;

	MUST(get && get(&token) == CKR_OK && token->C_Initialize(NULL) == CKR_OK);
	print_cost(call_token);
	token->C_Finalize(NULL);
}

static void call_getpid(long count)
{
	while (count--)
		syscall(SYS_getpid);
}

int main(int argc, char **argv)
{
	MUST(argc > 1);
	turn = mmap(NULL, sizeof(*turn), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
	if (!strcmp(argv[1], "getpid")) {
		print_cost(call_getpid);
	} else if (!strcmp(argv[1], "spin")) {
		measure_turns(by_spin);
	} else if (!strcmp(argv[1], "futex")) {
		measure_turns(by_futex);
	} else if (!strcmp(argv[1], "messages")) {
		queue = msgget(IPC_PRIVATE, 0600);
		MUST(!msgsnd(queue, &(long){ASKER + 1}, 0, 0));
		measure_turns(by_messages);
		msgctl(queue, IPC_RMID, NULL);
	} else if (!strcmp(argv[1], "socket")) {
		MUST(!socketpair(AF_UNIX, SOCK_STREAM, 0, ends) &&
		     write(ends[ANSWERER], "", 1) == 1);
		measure_turns(by_socket);
	} else if (!strcmp(argv[1], "rpc")) {
		measure_rpc();
	} else {
		MUST(argc > 2);
		measure_p11(argv[2]);
	}
	return 0;
}
