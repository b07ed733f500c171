/* Page protections, under their newer name. */
#pragma once
#include <asm/pgtable.h>
