#ifndef SUMS_H
#define SUMS_H

int edition(void);
int add(int a, int b);
int multiply(int a, int b);

#endif
