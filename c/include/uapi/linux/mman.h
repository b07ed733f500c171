/* The protections and flags of mmap. */
#pragma once
#include <uapi/asm-generic/mman-common.h>
