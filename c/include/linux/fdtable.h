/* What code includes this for in passing. kmemu declares no table of open files. */
#pragma once
#include <linux/spinlock.h>
#include <linux/types.h>
