/* Opens a file's own functions to its tests. KUnit is always there. */
#pragma once
#include <linux/export.h>

#define VISIBLE_IF_KUNIT
#define EXPORT_SYMBOL_IF_KUNIT(symbol) EXPORT_SYMBOL(symbol)
