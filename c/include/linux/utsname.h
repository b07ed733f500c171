/* What the system calls itself. */
#pragma once
struct new_utsname {
	char sysname[65], nodename[65], release[65], version[65], machine[65], domainname[65];
};

struct uts_namespace {
	struct new_utsname name;
};

static inline struct uts_namespace *__kmemu_uts_namespace(void)
{
	static struct uts_namespace only = { { "Linux", "kmemu", "6.6.0", "#1", "riscv32", "(none)" } };

	return &only;
}
#define init_uts_ns (*__kmemu_uts_namespace())
#define utsname() (&init_uts_ns.name)
#define init_utsname utsname
