/* <linux/io.h> has readq and writeq, and hi_lo_readq and hi_lo_writeq for the high word first. */
#pragma once
#include <linux/io.h>
