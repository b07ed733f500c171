/* Another way to <linux/crc32.h>. */
#pragma once
#include <linux/crc32.h>
