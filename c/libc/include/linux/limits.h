/* Another name for <limits.h>. */
#pragma once
#include <limits.h>
