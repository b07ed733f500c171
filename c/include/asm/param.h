/* Jiffies in a second. */
#pragma once

#define HZ 1000
