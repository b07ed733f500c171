/* Attributes and annotations. */
#pragma once
#include <linux/compiler.h>
