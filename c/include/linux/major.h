/* Majors with a fixed meaning. */
#pragma once

#define UNNAMED_MAJOR 0
#define MEM_MAJOR 1
#define TTY_MAJOR 4
#define MISC_MAJOR 10
