/* Another way to <linux/ioctl.h>. */
#pragma once
#include <linux/ioctl.h>
