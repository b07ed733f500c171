/* Formats text into memory, and reads it back. */
#pragma once
#include <linux/stdarg.h>
#include <linux/types.h>

int sprintf(char *to, const char *format, ...) __printf(2, 3);
int snprintf(char *to, size_t size, const char *format, ...) __printf(3, 4);
int scnprintf(char *to, size_t size, const char *format, ...) __printf(3, 4);
char *kasprintf(gfp_t flags, const char *format, ...) __printf(2, 3);
int sscanf(const char *text, const char *format, ...) __scanf(2, 3);

int vsprintf(char *to, const char *format, va_list arguments);
int vsnprintf(char *to, size_t size, const char *format, va_list arguments);
int vscnprintf(char *to, size_t size, const char *format, va_list arguments);
char *kvasprintf(gfp_t flags, const char *format, va_list arguments);
int vsscanf(const char *text, const char *format, va_list arguments);
