/* The dmaengine framework is not provided. This lets a file build that includes it and uses nothing of it. */
#pragma once
#include <linux/device.h>
#include <linux/dma-mapping.h>
#include <linux/scatterlist.h>
