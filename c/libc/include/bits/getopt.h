/* Options on the command line. As in GNU's library, they may follow the other arguments. */
#pragma once

char **__kmemu_optarg(void);
int *__kmemu_optind(void);
int *__kmemu_opterr(void);
int *__kmemu_optopt(void);
#define optarg (*__kmemu_optarg())
#define optind (*__kmemu_optind())
#define opterr (*__kmemu_opterr())
#define optopt (*__kmemu_optopt())

int getopt(int argc, char *const argv[], const char *letters);
