/* Uses each call of the edu driver. It builds for kmemu and for Linux alike. */
#include <err.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <unistd.h>

#include "edu.h"

int main(int argc, char **argv)
{
	const char *message = argc > 1 ? argv[1] : "there and back again";
	char copy[EDU_MAX_BYTES];
	__u32 number = 10;
	int fd, size;
	char *page;

	fd = open("/dev/edu", O_RDWR);
	if (fd < 0)
		err(1, "open");

	if (ioctl(fd, EDU_FACTORIAL, &number) < 0)
		err(1, "EDU_FACTORIAL");
	printf("10! is %u\n", number);

	size = write(fd, message, strlen(message));
	if (size < 0)
		err(1, "write");
	printf("wrote %d bytes\n", size);

	size = read(fd, copy, sizeof(copy));
	if (size < 0)
		err(1, "read");
	printf("read: %.*s\n", size, copy);

	page = mmap(NULL, getpagesize(), PROT_READ, MAP_SHARED, fd, 0);
	if (page == MAP_FAILED)
		err(1, "mmap");
	size = ioctl(fd, EDU_FETCH);
	if (size < 0)
		err(1, "EDU_FETCH");
	printf("mapped: %.*s\n", size, page);
	if (memcmp(page, message, size) != 0 || memcmp(copy, message, size) != 0)
		errx(1, "the card gave back other bytes");

	munmap(page, getpagesize());
	close(fd);
	return 0;
}
