/* kmemu knows who holds each block without a scan, so it has none of kmemleak's annotations. */
#pragma once
#include <linux/slab.h>
#include <linux/vmalloc.h>
