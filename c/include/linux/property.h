/* See <linux/of.h>. */
#pragma once
#include <linux/of.h>
