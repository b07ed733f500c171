/* Streams and formatting. stdout and stderr go to the kernel's log, and stdin is at its end. */
#pragma once
#include <stdarg.h>
#include <stddef.h>

typedef struct __kmemu_stream FILE;
typedef int ssize_t;
typedef long off_t;

#define stdin ((FILE *)3)
#define stdout ((FILE *)1)
#define stderr ((FILE *)2)
#define EOF (-1)
#define BUFSIZ 1024

#define SEEK_SET 0
#define SEEK_CUR 1
#define SEEK_END 2

#define _IOFBF 0
#define _IOLBF 1
#define _IONBF 2

#define __kmemu_printf(text, first) __attribute__((__format__(__printf__, text, first)))

int printf(const char *format, ...) __kmemu_printf(1, 2);
int fprintf(FILE *stream, const char *format, ...) __kmemu_printf(2, 3);
int dprintf(int fd, const char *format, ...) __kmemu_printf(2, 3);
int sprintf(char *to, const char *format, ...) __kmemu_printf(2, 3);
int snprintf(char *to, size_t size, const char *format, ...) __kmemu_printf(3, 4);
int vprintf(const char *format, va_list args);
int vfprintf(FILE *stream, const char *format, va_list args);
int vdprintf(int fd, const char *format, va_list args);
int vsprintf(char *to, const char *format, va_list args);
int vsnprintf(char *to, size_t size, const char *format, va_list args);
int sscanf(const char *text, const char *format, ...) __attribute__((__format__(__scanf__, 2, 3)));
int fscanf(FILE *stream, const char *format, ...) __attribute__((__format__(__scanf__, 2, 3)));
int scanf(const char *format, ...) __attribute__((__format__(__scanf__, 1, 2)));

int puts(const char *text);
int fputs(const char *text, FILE *stream);
int putchar(int c);
int putc(int c, FILE *stream);
int fputc(int c, FILE *stream);
size_t fwrite(const void *items, size_t size, size_t count, FILE *stream);
int fflush(FILE *stream);
void perror(const char *prefix);

int getchar(void);
int getc(FILE *stream);
int fgetc(FILE *stream);
int ungetc(int c, FILE *stream);
char *fgets(char *to, int size, FILE *stream);
int getline(char **line, size_t *size, FILE *stream);
size_t fread(void *items, size_t size, size_t count, FILE *stream);

FILE *fopen(const char *path, const char *mode);
FILE *fdopen(int fd, const char *mode);
int fclose(FILE *stream);
int fileno(FILE *stream);
int fseek(FILE *stream, long offset, int whence);
long ftell(FILE *stream);
void rewind(FILE *stream);
int feof(FILE *stream);
int ferror(FILE *stream);
void clearerr(FILE *stream);
int setvbuf(FILE *stream, char *buffer, int mode, size_t size);
void setbuf(FILE *stream, char *buffer);
