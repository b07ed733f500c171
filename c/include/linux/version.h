/* The version of Linux whose interfaces these headers follow. */
#pragma once

#define LINUX_VERSION_MAJOR 6
#define LINUX_VERSION_PATCHLEVEL 6
#define LINUX_VERSION_SUBLEVEL 0

#define KERNEL_VERSION(major, minor, patch) ((major) * 65536 + (minor) * 256 + ((patch) < 255 ? (patch) : 255))
#define LINUX_VERSION_CODE KERNEL_VERSION(LINUX_VERSION_MAJOR, LINUX_VERSION_PATCHLEVEL, LINUX_VERSION_SUBLEVEL)
