/* Makes a C program a player, as contest.ts describes. It times its work as timing.ts does. */
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

enum { TURN_MS = 20, WARM_UP_MS = 200, MAX_REPEATS = 1 << 16 };

static double now_ns(void)
{
	struct timespec time;

	clock_gettime(CLOCK_MONOTONIC, &time);
	return time.tv_sec * 1e9 + time.tv_nsec;
}

/* Does the work again and again for `ms`, and at least once. Gives the median time. qsort would disturb the heap. */
static double repeat_for(int ms, unsigned (*work)(void))
{
	static double sorted[MAX_REPEATS];
	double end = now_ns() + ms * 1e6;
	int count = 0;

	do {
		double start = now_ns(), time;
		int place = count++;

		work();
		time = now_ns() - start;
		for (; place > 0 && sorted[place - 1] > time; place--)
			sorted[place] = sorted[place - 1];
		sorted[place] = time;
	} while (now_ns() < end && count < MAX_REPEATS);
	return (sorted[(count - 1) / 2] + sorted[count / 2]) / 2;
}

/* Each turn prints the nanoseconds for each of the `count` things that the work does. */
static void take_turns(int count, unsigned (*work)(void))
{
	/* Buffers from malloc would lie in the heap that is being timed. */
	static char input[BUFSIZ], output[BUFSIZ];

	setvbuf(stdin, input, _IOLBF, sizeof(input));
	setvbuf(stdout, output, _IOLBF, sizeof(output));
	repeat_for(WARM_UP_MS, work);
	puts("ready");
	while (getchar() != EOF)
		printf("%f\n", repeat_for(TURN_MS, work) / count);
}
