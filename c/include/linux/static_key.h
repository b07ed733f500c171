/* Another way to <linux/jump_label.h>. */
#pragma once
#include <linux/jump_label.h>
