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

/*
 * Code from 64-bit machines often has formats that do not fit its arguments here. So a call also says how wide the
 * first 16 arguments after the format are: two bits each, with the size in words. A long double stands for none.
 */
#define __kmemu_width(argument, index) ((sizeof(__typeof__((void)0, (argument))) + 3) / 4 % 4 << 2 * (index))
#define __kmemu_four_widths(a, b, c, d) \
	(__kmemu_width(a, 0) | __kmemu_width(b, 1) | __kmemu_width(c, 2) | __kmemu_width(d, 3))
#define __kmemu_first_widths(format, a, b, c, d, e, f, g, h, i, j, k, l, m, n, o, p, ...) \
	(__kmemu_four_widths(a, b, c, d) | __kmemu_four_widths(e, f, g, h) << 8 | \
	 __kmemu_four_widths(i, j, k, l) << 16 | __kmemu_four_widths(m, n, o, p) << 24)
#define __kmemu_widths(...) \
	__kmemu_first_widths(__VA_ARGS__, 0.L, 0.L, 0.L, 0.L, 0.L, 0.L, 0.L, 0.L, 0.L, 0.L, 0.L, 0.L, 0.L, 0.L, 0.L, 0.L, ~)

int __kmemu_sprintf(u32 widths, char *to, const char *format, ...) __printf(3, 4);
int __kmemu_snprintf(u32 widths, char *to, size_t size, const char *format, ...) __printf(4, 5);
int __kmemu_scnprintf(u32 widths, char *to, size_t size, const char *format, ...) __printf(4, 5);
char *__kmemu_kasprintf(u32 widths, gfp_t flags, const char *format, ...) __printf(3, 4);

#define sprintf(to, ...) __kmemu_sprintf(__kmemu_widths(__VA_ARGS__), to, __VA_ARGS__)
#define snprintf(to, size, ...) __kmemu_snprintf(__kmemu_widths(__VA_ARGS__), to, size, __VA_ARGS__)
#define scnprintf(to, size, ...) __kmemu_scnprintf(__kmemu_widths(__VA_ARGS__), to, size, __VA_ARGS__)
#define kasprintf(flags, ...) __kmemu_kasprintf(__kmemu_widths(__VA_ARGS__), flags, __VA_ARGS__)
