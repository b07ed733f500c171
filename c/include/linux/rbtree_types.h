/* Another way to <linux/rbtree.h>. */
#pragma once
#include <linux/rbtree.h>
