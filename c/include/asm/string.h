/* Strings and blocks of memory. */
#pragma once
#include <linux/string.h>
