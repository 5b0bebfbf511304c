/*
 * The system calls that change the address space, made so that both sides stay alike. Each takes
 * the call's six arguments, and returns what the kernel would.
 */
#ifndef RUNTIME_MEMORY_H
#define RUNTIME_MEMORY_H

long memory_mmap(const long *argument);
long memory_munmap(const long *argument);
long memory_mprotect(const long *argument);
long memory_madvise(const long *argument);
long memory_mremap(const long *argument);
long memory_brk(const long *argument);

#endif
