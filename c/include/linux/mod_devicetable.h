/* The rows of drivers' id tables. A table ends with a row of zeros. */
#pragma once
#include <linux/types.h>

#define PCI_ANY_ID (~0)

struct pci_device_id {
	u32 vendor, device, subvendor, subdevice; /* each may be PCI_ANY_ID */
	u32 class, class_mask;
	kernel_ulong_t driver_data;
	u32 override_only;
};

#define PLATFORM_NAME_SIZE 20

struct platform_device_id {
	char name[PLATFORM_NAME_SIZE];
	kernel_ulong_t driver_data;
};

struct of_device_id {
	char name[32];
	char type[32];
	char compatible[128];
	const void *data;
};
