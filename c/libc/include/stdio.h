/* Output to the kernel's log, and formatting into strings. There are no files, and no input. */
#pragma once
#include <stdarg.h>
#include <stddef.h>

typedef struct __kmemu_stream FILE;

#define stdout ((FILE *)1)
#define stderr ((FILE *)2)
#define EOF (-1)
#define BUFSIZ 1024

#define __kmemu_printf(text, first) __attribute__((__format__(__printf__, text, first)))

int printf(const char *format, ...) __kmemu_printf(1, 2);
int fprintf(FILE *stream, const char *format, ...) __kmemu_printf(2, 3);
int sprintf(char *to, const char *format, ...) __kmemu_printf(2, 3);
int snprintf(char *to, size_t size, const char *format, ...) __kmemu_printf(3, 4);
int vprintf(const char *format, va_list args);
int vfprintf(FILE *stream, const char *format, va_list args);
int vsprintf(char *to, const char *format, va_list args);
int vsnprintf(char *to, size_t size, const char *format, va_list args);
int sscanf(const char *text, const char *format, ...) __attribute__((__format__(__scanf__, 2, 3)));

int puts(const char *text);
int fputs(const char *text, FILE *stream);
int putchar(int c);
int putc(int c, FILE *stream);
int fputc(int c, FILE *stream);
size_t fwrite(const void *items, size_t size, size_t count, FILE *stream);
int fflush(FILE *stream);
void perror(const char *prefix);
