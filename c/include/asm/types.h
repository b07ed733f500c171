/* The basic types. */
#pragma once
#include <linux/types.h>
