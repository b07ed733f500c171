/* Strings and blocks of memory. Every byte that these touch is checked. */
#pragma once
#include <linux/err.h>
#include <linux/stdarg.h>
#include <linux/types.h>

void *memset(void *to, int byte, size_t size);
void *memcpy(void *to, const void *from, size_t size);
void *memmove(void *to, const void *from, size_t size);
int memcmp(const void *a, const void *b, size_t size);
int bcmp(const void *a, const void *b, size_t size);
void *memchr(const void *bytes, int byte, size_t size);
void *memchr_inv(const void *bytes, int byte, size_t size);

size_t strlen(const char *text);
size_t strnlen(const char *text, size_t most);
char *strcpy(char *to, const char *from);
char *strncpy(char *to, const char *from, size_t size);
size_t strlcpy(char *to, const char *from, size_t size);
ssize_t sized_strscpy(char *to, const char *from, size_t size);
ssize_t strscpy_pad(char *to, const char *from, size_t size);
char *strcat(char *to, const char *from);
char *strncat(char *to, const char *from, size_t most);
size_t strlcat(char *to, const char *from, size_t size);

/* As in newer kernels, the size may be left out when `to` is an array. */
#define __kmemu_strscpy(to, from, size, ...) sized_strscpy(to, from, size)
#define strscpy(to, from, ...) __kmemu_strscpy(to, from, ##__VA_ARGS__, sizeof(to))

int strcmp(const char *a, const char *b);
int strncmp(const char *a, const char *b, size_t most);
int strcasecmp(const char *a, const char *b);
int strncasecmp(const char *a, const char *b, size_t most);
bool sysfs_streq(const char *a, const char *b);

char *strchr(const char *text, int c);
char *strchrnul(const char *text, int c);
char *strnchr(const char *text, size_t most, int c);
char *strrchr(const char *text, int c);
char *strstr(const char *text, const char *part);
char *strnstr(const char *text, const char *part, size_t most);
char *strpbrk(const char *text, const char *set);
size_t strspn(const char *text, const char *set);
size_t strcspn(const char *text, const char *set);
char *skip_spaces(const char *text);
char *strim(char *text);
#define strstrip strim

static inline void memzero_explicit(void *to, size_t size) { memset(to, 0, size); }
static inline bool strstarts(const char *text, const char *prefix) { return !strncmp(text, prefix, strlen(prefix)); }

static inline const char *kbasename(const char *path)
{
	const char *name = path + strlen(path);

	while (name > path && name[-1] != '/')
		name--;
	return name;
}

static inline char *strreplace(char *text, char from, char to)
{
	for (char *at = text; *at; at++)
		if (*at == from)
			*at = to;
	return text;
}

static inline char *strsep(char **rest, const char *separators)
{
	char *token = *rest;

	if (token) {
		char *stop = token + strcspn(token, separators);

		*rest = *stop ? stop + 1 : NULL;
		*stop = '\0';
	}
	return token;
}

#define __kmemu_memset_of(bits) \
	static inline void *memset##bits(u##bits *to, u##bits value, size_t count) \
	{ \
		for (size_t i = 0; i < count; i++) \
			to[i] = value; \
		return to; \
	}
__kmemu_memset_of(16)
__kmemu_memset_of(32)
__kmemu_memset_of(64)

#define memset_startat(object, byte, member) \
	memset((u8 *)(object) + offsetof(__typeof__(*(object)), member), byte, sizeof(*(object)) - offsetof(__typeof__(*(object)), member))
#define memset_after(object, byte, member) \
	memset((u8 *)(object) + offsetofend(__typeof__(*(object)), member), byte, sizeof(*(object)) - offsetofend(__typeof__(*(object)), member))

static inline void memcpy_and_pad(void *to, size_t room, const void *from, size_t size, int pad)
{
	memcpy(to, from, size < room ? size : room);
	if (size < room)
		memset(to + size, pad, room - size);
}
#define strtomem_pad(to, from, pad) memcpy_and_pad(to, sizeof(to), from, strnlen(from, sizeof(to)), pad)
#define strtomem(to, from) ((void)memcpy(to, from, strnlen(from, sizeof(to))))

/* A count of -1 means that the list ends in NULL. */
static inline int __kmemu_match_string(const char *const *list, size_t count, const char *text, bool is_sysfs)
{
	for (size_t index = 0; index < count && list[index]; index++) {
		if (is_sysfs ? sysfs_streq(list[index], text) : !strcmp(list[index], text))
			return index;
	}
	return -EINVAL;
}
#define match_string(list, count, text) __kmemu_match_string(list, count, text, false)
#define sysfs_match_string(list, text) __kmemu_match_string(list, ARRAY_SIZE(list), text, true)

#include <kmemu/members.h>
