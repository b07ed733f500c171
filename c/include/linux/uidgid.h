/* Users and groups. The board has only root. */
#pragma once
#include <linux/types.h>

typedef struct {
	uid_t val;
} kuid_t;

typedef struct {
	gid_t val;
} kgid_t;

#define KUIDT_INIT(value) ((kuid_t){ value })
#define KGIDT_INIT(value) ((kgid_t){ value })
#define GLOBAL_ROOT_UID KUIDT_INIT(0)
#define GLOBAL_ROOT_GID KGIDT_INIT(0)

static inline uid_t __kuid_val(kuid_t uid) { return uid.val; }
static inline gid_t __kgid_val(kgid_t gid) { return gid.val; }
static inline bool uid_eq(kuid_t a, kuid_t b) { return a.val == b.val; }
static inline bool gid_eq(kgid_t a, kgid_t b) { return a.val == b.val; }

/* There is one namespace, so the first argument is not looked at. */
#define from_kuid(space, uid) __kuid_val(uid)
#define from_kgid(space, gid) __kgid_val(gid)
#define from_kuid_munged from_kuid
#define from_kgid_munged from_kgid
#define make_kuid(space, value) KUIDT_INIT(value)
#define make_kgid(space, value) KGIDT_INIT(value)
