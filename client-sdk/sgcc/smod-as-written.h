/*
 * sgcc includes this first when the C library is a module, so that each call in the source is a
 * call of that function. It must suit every dialect of C and C++, and holds only macros, since
 * builds also run the preprocessor on text that is neither.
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
#define __SMOD_CHECKED(type, name, parameters)                           \
	(__extension__({                                                 \
		extern type __smod_##name parameters __asm__("__" #name) \
			__attribute__((__nothrow__));                    \
		__smod_##name;                                           \
	}))
#define __SMOD_SIZE __SIZE_TYPE__

#define __builtin___memcpy_chk \
	__SMOD_CHECKED(void *, memcpy_chk, (void *, const void *, __SMOD_SIZE, __SMOD_SIZE))
#define __builtin___memmove_chk \
	__SMOD_CHECKED(void *, memmove_chk, (void *, const void *, __SMOD_SIZE, __SMOD_SIZE))
#define __builtin___mempcpy_chk \
	__SMOD_CHECKED(void *, mempcpy_chk, (void *, const void *, __SMOD_SIZE, __SMOD_SIZE))
#define __builtin___memset_chk \
	__SMOD_CHECKED(void *, memset_chk, (void *, int, __SMOD_SIZE, __SMOD_SIZE))
#define __builtin___strcpy_chk \
	__SMOD_CHECKED(char *, strcpy_chk, (char *, const char *, __SMOD_SIZE))
#define __builtin___stpcpy_chk \
	__SMOD_CHECKED(char *, stpcpy_chk, (char *, const char *, __SMOD_SIZE))
#define __builtin___strcat_chk \
	__SMOD_CHECKED(char *, strcat_chk, (char *, const char *, __SMOD_SIZE))
#define __builtin___strncpy_chk \
	__SMOD_CHECKED(char *, strncpy_chk, (char *, const char *, __SMOD_SIZE, __SMOD_SIZE))
#define __builtin___stpncpy_chk \
	__SMOD_CHECKED(char *, stpncpy_chk, (char *, const char *, __SMOD_SIZE, __SMOD_SIZE))
#define __builtin___strncat_chk \
	__SMOD_CHECKED(char *, strncat_chk, (char *, const char *, __SMOD_SIZE, __SMOD_SIZE))
#define __builtin___sprintf_chk \
	__SMOD_CHECKED(int, sprintf_chk, (char *, int, __SMOD_SIZE, const char *, ...))
#define __builtin___vsprintf_chk          \
	__SMOD_CHECKED(int, vsprintf_chk, \
		       (char *, int, __SMOD_SIZE, const char *, __builtin_va_list))
#define __builtin___snprintf_chk          \
	__SMOD_CHECKED(int, snprintf_chk, \
		       (char *, __SMOD_SIZE, int, __SMOD_SIZE, const char *, ...))
#define __builtin___vsnprintf_chk          \
	__SMOD_CHECKED(int, vsnprintf_chk, \
		       (char *, __SMOD_SIZE, int, __SMOD_SIZE, const char *, __builtin_va_list))
#endif
