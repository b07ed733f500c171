/* Marks for code and data that only loading or unloading needs. All of it stays until the module goes. */
#pragma once
#include <linux/types.h>

#define __init
#define __initdata
#define __initconst
#define __exit __maybe_unused
#define __exitdata
#define __ref
#define __refdata
#define __exit_p(fn) fn
