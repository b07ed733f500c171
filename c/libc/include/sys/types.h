/* The types of POSIX. */
#pragma once
#include <bits/types.h>
#include <stddef.h>
#include <stdint.h>
