/* Another name for <linux/io.h>. */
#pragma once
#include <linux/io.h>
