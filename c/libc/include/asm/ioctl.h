/* Another name for <linux/ioctl.h>. */
#pragma once
#include <linux/ioctl.h>
