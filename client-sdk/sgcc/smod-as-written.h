/*
 * sgcc includes this first when the C library is a module, so that each call in the source is a
 * call of that function. It must suit every dialect of C and C++.
 */
#if !defined __SMOD_AS_WRITTEN_H && !defined __ASSEMBLER__
#define __SMOD_AS_WRITTEN_H
#pragma GCC system_header

/* Keeps glibc's headers from defining atoi by strtol, putchar by putc, and so on. */
#ifndef __NO_INLINE__
#define __NO_INLINE__ 1
#endif

/*
 * With _FORTIFY_SOURCE, glibc's headers use built-in functions that -fno-builtin does not reach:
 * gcc would turn sprintf into strcpy, and that into memcpy. Call the checking functions instead.
 */
#define __SMOD_CHECKED(type, name, parameters) \
	extern type __smod_##name parameters __asm__("__" #name) __attribute__((__nothrow__))
#define __SMOD_SIZE __SIZE_TYPE__

__SMOD_CHECKED(void *, memcpy_chk, (void *, const void *, __SMOD_SIZE, __SMOD_SIZE));
__SMOD_CHECKED(void *, memmove_chk, (void *, const void *, __SMOD_SIZE, __SMOD_SIZE));
__SMOD_CHECKED(void *, mempcpy_chk, (void *, const void *, __SMOD_SIZE, __SMOD_SIZE));
__SMOD_CHECKED(void *, memset_chk, (void *, int, __SMOD_SIZE, __SMOD_SIZE));
__SMOD_CHECKED(char *, strcpy_chk, (char *, const char *, __SMOD_SIZE));
__SMOD_CHECKED(char *, stpcpy_chk, (char *, const char *, __SMOD_SIZE));
__SMOD_CHECKED(char *, strcat_chk, (char *, const char *, __SMOD_SIZE));
__SMOD_CHECKED(char *, strncpy_chk, (char *, const char *, __SMOD_SIZE, __SMOD_SIZE));
__SMOD_CHECKED(char *, stpncpy_chk, (char *, const char *, __SMOD_SIZE, __SMOD_SIZE));
__SMOD_CHECKED(char *, strncat_chk, (char *, const char *, __SMOD_SIZE, __SMOD_SIZE));
__SMOD_CHECKED(int, sprintf_chk, (char *, int, __SMOD_SIZE, const char *, ...));
__SMOD_CHECKED(int, vsprintf_chk, (char *, int, __SMOD_SIZE, const char *, __builtin_va_list));
__SMOD_CHECKED(int, snprintf_chk, (char *, __SMOD_SIZE, int, __SMOD_SIZE, const char *, ...));
__SMOD_CHECKED(int, vsnprintf_chk,
	       (char *, __SMOD_SIZE, int, __SMOD_SIZE, const char *, __builtin_va_list));

#define __builtin___memcpy_chk __smod_memcpy_chk
#define __builtin___memmove_chk __smod_memmove_chk
#define __builtin___mempcpy_chk __smod_mempcpy_chk
#define __builtin___memset_chk __smod_memset_chk
#define __builtin___strcpy_chk __smod_strcpy_chk
#define __builtin___stpcpy_chk __smod_stpcpy_chk
#define __builtin___strcat_chk __smod_strcat_chk
#define __builtin___strncpy_chk __smod_strncpy_chk
#define __builtin___stpncpy_chk __smod_stpncpy_chk
#define __builtin___strncat_chk __smod_strncat_chk
#define __builtin___sprintf_chk __smod_sprintf_chk
#define __builtin___vsprintf_chk __smod_vsprintf_chk
#define __builtin___snprintf_chk __smod_snprintf_chk
#define __builtin___vsnprintf_chk __smod_vsnprintf_chk

#undef __SMOD_CHECKED
#undef __SMOD_SIZE
#endif
