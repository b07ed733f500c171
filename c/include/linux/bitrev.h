/* Reverses the order of bits. */
#pragma once
#define bitrev8 __builtin_bitreverse8
#define bitrev16 __builtin_bitreverse16
#define bitrev32 __builtin_bitreverse32
