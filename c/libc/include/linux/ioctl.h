/* The numbers of ioctl commands, made exactly as a driver makes them. */
#pragma once
#include "../../../include/linux/ioctl.h"
