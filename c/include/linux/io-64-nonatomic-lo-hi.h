/* The 64-bit accesses of <linux/io.h> take the low word first already. */
#pragma once
#include <linux/io.h>
