/* Another way to <linux/fcntl.h>. */
#pragma once
#include <linux/fcntl.h>
