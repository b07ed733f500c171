/* The greatest common divisor. */
#pragma once
static inline unsigned long gcd(unsigned long a, unsigned long b) { return b ? gcd(b, a % b) : a; }
