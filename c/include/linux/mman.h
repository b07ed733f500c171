/* The protections and flags of mmap, and the calls that take them. */
#pragma once
#include <linux/mm.h>
#include <uapi/linux/mman.h>
