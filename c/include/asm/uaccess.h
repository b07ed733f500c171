/* An older name for <linux/uaccess.h>. */
#pragma once
#include <linux/uaccess.h>
