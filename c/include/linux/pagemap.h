/* There is no page cache, so this only brings what drivers include it for. */
#pragma once
#include <linux/highmem.h>
#include <linux/mm.h>
#include <linux/uaccess.h>
