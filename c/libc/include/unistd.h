/* File descriptors, the process, and sleeping in virtual time. */
#pragma once
#include <bits/getopt.h>
#include <sys/select.h>
#include <sys/types.h>

#define STDIN_FILENO 0
#define STDOUT_FILENO 1
#define STDERR_FILENO 2

#define SEEK_SET 0
#define SEEK_CUR 1
#define SEEK_END 2

#define F_OK 0
#define X_OK 1
#define W_OK 2
#define R_OK 4

#define _SC_CLK_TCK 2
#define _SC_OPEN_MAX 4
#define _SC_PAGESIZE 30
#define _SC_PAGE_SIZE _SC_PAGESIZE
#define _SC_NPROCESSORS_CONF 83
#define _SC_NPROCESSORS_ONLN 84

ssize_t read(int fd, void *to, size_t size);
ssize_t write(int fd, const void *from, size_t size);
ssize_t pread(int fd, void *to, size_t size, off_t offset);
ssize_t pwrite(int fd, const void *from, size_t size, off_t offset);
off_t lseek(int fd, off_t offset, int whence);
int fsync(int fd);
int fdatasync(int fd);
int close(int fd);
int dup(int fd);
int dup2(int fd, int copy);
int access(const char *path, int how);

pid_t getpid(void);
uid_t getuid(void);
uid_t geteuid(void);
_Noreturn void _exit(int status);
long sysconf(int name);
int getpagesize(void);

unsigned int sleep(unsigned int seconds);
int pause(void);
int usleep(useconds_t microseconds);
