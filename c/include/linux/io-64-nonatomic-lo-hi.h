/* <linux/io.h> has readq and writeq, and lo_hi_readq and lo_hi_writeq for the low word first. */
#pragma once
#include <linux/io.h>
