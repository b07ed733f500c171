/* What the edu driver and its programs share. */
#pragma once
#include <linux/ioctl.h>
#include <linux/types.h>

/* The most that one write stores in the card. */
#define EDU_MAX_BYTES 2048

/* Replaces a number with its factorial. */
#define EDU_FACTORIAL _IOWR('e', 1, __u32)
/* Copies what the card holds to the page that mmap gives, and returns how many bytes that is. */
#define EDU_FETCH _IO('e', 2)
