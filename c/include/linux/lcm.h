/* The least common multiple. */
#pragma once
#include <linux/gcd.h>

static inline unsigned long lcm(unsigned long a, unsigned long b) { return a && b ? a / gcd(a, b) * b : 0; }
