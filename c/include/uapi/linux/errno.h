/* Another way to <linux/errno.h>. */
#pragma once
#include <linux/errno.h>
