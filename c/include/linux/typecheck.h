/* Another way to <linux/compiler.h>. */
#pragma once
#include <linux/compiler.h>
