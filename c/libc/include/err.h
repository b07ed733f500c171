/* Messages on stderr that begin with the program's name. Those without an x end with errno's words. */
#pragma once
#include <stdarg.h>

void warn(const char *format, ...) __attribute__((__format__(__printf__, 1, 2)));
void warnx(const char *format, ...) __attribute__((__format__(__printf__, 1, 2)));
_Noreturn void err(int status, const char *format, ...) __attribute__((__format__(__printf__, 2, 3)));
_Noreturn void errx(int status, const char *format, ...) __attribute__((__format__(__printf__, 2, 3)));
void vwarn(const char *format, va_list args);
void vwarnx(const char *format, va_list args);
_Noreturn void verr(int status, const char *format, va_list args);
_Noreturn void verrx(int status, const char *format, va_list args);
