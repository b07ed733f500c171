/* Another way to <asm/param.h>. */
#pragma once
#include <asm/param.h>
