#include "probe.h"

#include <fcntl.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <unistd.h>

int probe_int(int count)
{
	return count;
}

unsigned probe_unsigned(unsigned flags)
{
	return flags;
}

long probe_long(long amount)
{
	return amount;
}

long probe_many(long a, long b, long c, long d, long e, long f, long g, long last)
{
	return a + b + c + d + e + f + g + last;
}

double probe_real(double factor, int count)
{
	return factor * count;
}

int probe_text(const char *path)
{
	return path != 0;
}

const char *probe_name(void)
{
	return "probe";
}

int probe_open(const char *path)
{
	int file = open(path, O_RDONLY);

	return file < 0 ? -1 : close(file);
}

int probe_socket(void)
{
	int file = socket(AF_UNIX, SOCK_STREAM, 0);

	return file < 0 ? -1 : close(file);
}

double probe_keep(double kept, const char *path)
{
	long number = SYS_access;

	__asm__ volatile("syscall"
			 : "+a"(number), "+x"(kept)
			 : "D"(path), "S"(F_OK)
			 : "rcx", "r11");
	return kept;
}
