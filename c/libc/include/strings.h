/* strcasecmp and its kin. */
#pragma once
#include <string.h>
