/* Another way to <linux/fs.h>. */
#pragma once
#include <linux/fs.h>
