/* As turns.h, for qemu-riscv32, where there is no C library. A turn does the work once. */
#include <stddef.h>

enum { SYS_READ = 63, SYS_WRITE = 64, SYS_EXIT = 93, SYS_CLOCK_GETTIME64 = 403, CLOCK_MONOTONIC = 1 };

static long system_call(long number, long first, void *second, long third)
{
	register long a0 __asm__("a0") = first, a2 __asm__("a2") = third, a7 __asm__("a7") = number;
	register void *a1 __asm__("a1") = second;

	__asm__ volatile("ecall" : "+r"(a0) : "r"(a1), "r"(a2), "r"(a7) : "memory");
	return a0;
}

/* The workload takes three blocks a round and frees them all, so the heap starts afresh whenever it is empty. */
static _Alignas(8) char heap[1 << 20];
static size_t used_bytes, live_blocks;

static void *malloc(size_t size)
{
	void *block = heap + used_bytes;

	used_bytes += (size + 7) & ~7;
	live_blocks++;
	return block;
}

static void free(void *block)
{
	if (--live_blocks == 0)
		used_bytes = 0;
}

/* It wraps every four seconds, which is far longer than a turn. */
static unsigned now_ns(void)
{
	struct { long long seconds, nanoseconds; } time;

	system_call(SYS_CLOCK_GETTIME64, CLOCK_MONOTONIC, &time, 0);
	return time.seconds * 1000000000 + time.nanoseconds;
}

static void print_line(unsigned number)
{
	char text[12], *end = text + sizeof(text), *start = end;

	*--start = '\n';
	do {
		*--start = '0' + number % 10;
		number /= 10;
	} while (number > 0);
	system_call(SYS_WRITE, 1, start, end - start);
}

static void take_turns(int count, unsigned (*work)(void))
{
	char request;

	work();
	system_call(SYS_WRITE, 1, "ready\n", 6);
	while (system_call(SYS_READ, 0, &request, 1) == 1) {
		unsigned start = now_ns();

		work();
		print_line((now_ns() - start) / count);
	}
}

int main(void);

void _start(void)
{
	system_call(SYS_EXIT, main(), NULL, 0);
}
