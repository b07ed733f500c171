/* A command for ioctl: | direction, 2 bits | size, 14 | type, 8 | number, 8 | */
#pragma once

#define _IOC_NRBITS 8
#define _IOC_TYPEBITS 8
#define _IOC_SIZEBITS 14
#define _IOC_DIRBITS 2
#define _IOC_NRSHIFT 0
#define _IOC_TYPESHIFT 8
#define _IOC_SIZESHIFT 16
#define _IOC_DIRSHIFT 30
#define _IOC_NRMASK 0xff
#define _IOC_TYPEMASK 0xff
#define _IOC_SIZEMASK 0x3fff
#define _IOC_DIRMASK 3

/* Directions, as the process sees them. */
#define _IOC_NONE 0U
#define _IOC_WRITE 1U
#define _IOC_READ 2U
#define IOC_IN 0x40000000U
#define IOC_OUT 0x80000000U
#define IOC_INOUT 0xc0000000U
#define IOCSIZE_SHIFT 16
#define IOCSIZE_MASK 0x3fff0000

#define _IOC(direction, type, number, size) ((direction) << 30 | (size) << 16 | (type) << 8 | (number))
#define _IO(type, number) _IOC(0U, type, number, 0)
#define _IOW(type, number, argument) _IOC(1U, type, number, sizeof(argument))
#define _IOR(type, number, argument) _IOC(2U, type, number, sizeof(argument))
#define _IOWR(type, number, argument) _IOC(3U, type, number, sizeof(argument))

#define _IOC_DIR(command) ((command) >> 30 & 3)
#define _IOC_SIZE(command) ((command) >> 16 & 0x3fff)
#define _IOC_TYPE(command) ((command) >> 8 & 0xff)
#define _IOC_NR(command) ((command) & 0xff)
