/* Error reporting: what a driver needs is in <linux/pci.h>. */
#pragma once
#include <linux/pci.h>
