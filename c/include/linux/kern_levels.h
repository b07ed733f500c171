/* The levels of the log's messages. */
#pragma once
#include <linux/printk.h>
