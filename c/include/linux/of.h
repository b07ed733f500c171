/* Tables of compatible strings. There is no device tree: such a string matches a platform device's name. */
#pragma once
#include <linux/mod_devicetable.h>

struct device;
struct device_node;

const void *device_get_match_data(const struct device *dev);

#define of_device_get_match_data device_get_match_data
#define of_match_ptr(table) (table)
