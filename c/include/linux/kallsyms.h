/* Names for addresses of code. As since Linux 5.7, a module cannot look a name up. */
#pragma once
#include <linux/kernel.h>

#define KSYM_NAME_LEN 512
#define KSYM_SYMBOL_LEN 640

static inline int sprint_symbol_no_offset(char *to, unsigned long address) { return sprintf(to, "%ps", (void *)address); }
#define sprint_symbol sprint_symbol_no_offset
