/* Where modules for kernels before 5.15 look for va_list. */
#pragma once
#include <linux/stdarg.h>
