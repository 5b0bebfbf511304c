#ifndef BENCH_IDLE_H
#define BENCH_IDLE_H

void idle_call(void);
void idle_call_back(void (*callback)(void), long count);

#endif
