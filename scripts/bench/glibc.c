/* Plays the workload in the file that it is given through the C library's malloc. */
#include <fcntl.h>
#include <stdint.h>
#include <unistd.h>
#include "turns.h"
#ifdef __GLIBC__
#include <malloc.h>
#endif

enum { MAX_CALLS = 1 << 20 };

static struct { int32_t slot, size; } calls[MAX_CALLS];
static void *volatile blocks[MAX_CALLS];
static int call_count;

static unsigned play(void)
{
	for (int i = 0, count = call_count; i < count; i++) {
		if (calls[i].size == 0)
			free(blocks[calls[i].slot]);
		else if ((blocks[calls[i].slot] = malloc(calls[i].size)) == NULL)
			exit(1);
	}
	return 0;
}

int main(int argc, char **argv)
{
	ssize_t bytes = argc == 2 ? read(open(argv[1], O_RDONLY), calls, sizeof(calls)) : -1;

	if (bytes <= 0)
		return 1;
#ifdef __GLIBC__
	/* Its peers keep their arenas, so it too is spared giving memory back and faulting it in again on each pass. */
	mallopt(M_TRIM_THRESHOLD, 1 << 30);
	mallopt(M_MMAP_MAX, 0);
#endif
	call_count = bytes / sizeof(calls[0]);
	take_turns(call_count, play);
	return 0;
}
