/* Permission bits. */
#pragma once
#include <linux/stat.h>
