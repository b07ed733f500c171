/* All that a Xinu program includes. It starts at main, which runs as a process. */
#pragma once

typedef unsigned char byte, uint8, bool8;
typedef short int16, pri16;
typedef unsigned short uint16;
typedef int int32, pid32, sid32, bpid32;
typedef unsigned int uint32, intmask, umsg32;
typedef unsigned long long uint64;

/* What functions return. */
typedef int32 syscall, process, status, shellcmd;

#define local static

#ifndef NULL
#define NULL 0
#endif
#define NULLCH '\0'
#define NULLSTR ""
#define FALSE 0
#define TRUE 1

#define OK 1
#define SYSERR (-1)
#define TIMEOUT (-3)

#define NPROC 100
#define NSEM 120
#define MINSTK 400
#define INITSTK 65536
#define INITPRIO 20
#define MAXPRIO 32767

/* Linux and its modules have their own uses for these names, so the kernel knows each with a prefix. */
#define getmem xinu_getmem
#define freemem xinu_freemem
#define getstk xinu_getstk
#define freestk xinu_freestk
#define mkbufpool xinu_mkbufpool
#define getbuf xinu_getbuf
#define freebuf xinu_freebuf
#define create xinu_create
#define resume xinu_resume
#define suspend xinu_suspend
#define getprio xinu_getprio
#define chprio xinu_chprio
#define send xinu_send
#define receive xinu_receive
#define recvtime xinu_recvtime
#define recvclr xinu_recvclr
#define kill xinu_kill
#define getpid xinu_getpid
#define sleep xinu_sleep
#define sleepms xinu_sleepms
#define yield xinu_yield
#define semcreate xinu_semcreate
#define semdelete xinu_semdelete
#define semcount xinu_semcount
#define wait xinu_wait
#define signal xinu_signal
#define signaln xinu_signaln
#define semreset xinu_semreset
#define disable xinu_disable
#define restore xinu_restore
#define kprintf xinu_kprintf
#define sprintf xinu_sprintf
#define kputc xinu_kputc
#define printf xinu_printf

/* The heap. A call that gives a pointer fails with (char *)SYSERR. */
char *getmem(uint32 size);
syscall freemem(char *block, uint32 size);
char *getstk(uint32 size);
syscall freestk(char *highest_word, uint32 size);
#define xinu_freestk(highest_word, size) xinu_freestk((char *)(highest_word), (uint32)(size))
#define truncmb(value) ((char *)((uint32)(value) / 8 * 8))
#define roundmb(value) truncmb((uint32)(value) + 7)

void *xinu_minheap(void);
void *xinu_maxheap(void);
#define minheap (xinu_minheap())
#define maxheap (xinu_maxheap())

/* Their addresses are where the kernel's text, data and bss end. */
int32 *xinu_etext(void);
int32 *xinu_edata(void);
int32 *xinu_ebss(void);
#define etext (*xinu_etext())
#define edata (*xinu_edata())
#define ebss (*xinu_ebss())

bpid32 mkbufpool(int32 size, int32 count);
char *getbuf(bpid32 pool);
syscall freebuf(char *buffer);

/* Makes a suspended process, which will call body with the count words that follow: 8 at most. */
pid32 create(void *body, uint32 stack_size, pri16 priority, char *name, uint32 count, ...);
syscall resume(pid32 pid);
syscall suspend(pid32 pid);
syscall kill(pid32 pid);
syscall getprio(pid32 pid);
syscall chprio(pid32 pid, pri16 priority);
pid32 getpid(void);
syscall sleep(int32 seconds);
syscall sleepms(int32 ms);
syscall yield(void);

/* A process holds one message at most. */
syscall send(pid32 pid, umsg32 message);
umsg32 receive(void);
umsg32 recvtime(int32 ms);
umsg32 recvclr(void);

sid32 semcreate(int32 count);
syscall semdelete(sid32 semaphore);
syscall semcount(sid32 semaphore);
syscall wait(sid32 semaphore);
syscall signal(sid32 semaphore);
syscall signaln(sid32 semaphore, int32 count);
syscall semreset(sid32 semaphore, int32 count);

intmask disable(void);
void restore(intmask mask);

/* All of these write to the kernel's log. */
syscall kprintf(const char *format, ...);
syscall kputc(byte character);
int32 printf(const char *format, ...);

int sprintf(char *to, const char *format, ...);
void *memcpy(void *to, const void *from, __SIZE_TYPE__ size);
void *memset(void *to, int value, __SIZE_TYPE__ size);
int memcmp(const void *a, const void *b, __SIZE_TYPE__ size);
__SIZE_TYPE__ strlen(const char *text);
__SIZE_TYPE__ strnlen(const char *text, __SIZE_TYPE__ max_length);
char *strcpy(char *to, const char *from);
char *strncpy(char *to, const char *from, __SIZE_TYPE__ size);
char *strncat(char *to, const char *from, __SIZE_TYPE__ max_length);
int strcmp(const char *a, const char *b);
int strncmp(const char *a, const char *b, __SIZE_TYPE__ max_length);
char *strchr(const char *text, int character);
char *strrchr(const char *text, int character);
char *strstr(const char *text, const char *part);
