/* What the system calls itself. */
#pragma once
struct new_utsname {
	char sysname[65], nodename[65], release[65], version[65], machine[65], domainname[65];
};

static inline struct new_utsname *utsname(void)
{
	static struct new_utsname names = { "Linux", "kmemu", "6.6.0", "#1", "riscv32", "(none)" };

	return &names;
}
#define init_utsname utsname
