/* The halves of a device number, which is laid out as the kernel's is. */
#pragma once

#define major(device) ((unsigned int)(device) >> 20)
#define minor(device) ((unsigned int)(device) & 0xfffff)
#define makedev(high, low) ((unsigned int)(high) << 20 | (low))
