/* A library whose functions give policies something to judge. Most return their last number. */
#ifndef PROBE_H
#define PROBE_H

int probe_int(int count);
unsigned probe_unsigned(unsigned flags);
long probe_long(long amount);
long probe_many(long a, long b, long c, long d, long e, long f, long g, long last);
double probe_real(double factor, int count);
int probe_text(const char *path);
const char *probe_name(void);

/* These make system calls. The last returns its argument, which it keeps in a vector register. */
int probe_open(const char *path);
int probe_socket(void);
double probe_keep(double kept, const char *path);

#endif
