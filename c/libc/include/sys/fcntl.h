/* Another name for <fcntl.h>. */
#pragma once
#include <fcntl.h>
