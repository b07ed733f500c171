/* errno and its values, which are the kernel's. */
#pragma once
#include "../../include/linux/errno.h"

int *__kmemu_errno(void);
#define errno (*__kmemu_errno())

#define ENOTSUP EOPNOTSUPP
