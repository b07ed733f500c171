/* Another name for <stddef.h>. */
#pragma once
#include <stddef.h>
