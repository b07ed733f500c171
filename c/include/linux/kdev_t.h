/* A device's number: a major of 12 bits, and a minor of 20. */
#pragma once
#include <linux/types.h>

#define MINORBITS 20
#define MINORMASK 0xfffffU
#define MKDEV(major, minor) ((major) << MINORBITS | (minor))
#define MAJOR(number) ((unsigned int)((number) >> MINORBITS))
#define MINOR(number) ((unsigned int)((number) & MINORMASK))
#define format_dev_t(buffer, number) (sprintf(buffer, "%u:%u", MAJOR(number), MINOR(number)), (buffer))
#define print_dev_t(buffer, number) sprintf(buffer, "%u:%u\n", MAJOR(number), MINOR(number))
