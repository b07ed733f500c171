import { runProgram } from "kmemu/c";
import { describe, expect, test } from "vitest";
import { messages, programOf, run } from "./program-support.js";
import { compileText } from "./support.js";

const HEADERS = [
  "err",
  "fcntl",
  "getopt",
  "poll",
  "signal",
  "sys/ioctl",
  "sys/mman",
  "sys/stat",
  "sys/sysmacros",
  "sys/time",
];
const program = (source) => programOf(`${HEADERS.map((name) => `#include <${name}.h>\n`).join("")}#line 1\n${source}`);

/** /dev/note keeps 64 bytes, and appends none. Its commands: 1 makes it ready after 5 ms, 2 has a bug, 4 asks for a signal, 5 waits for ever, 6 and 7 until it is ready. */
const note = compileText(
  `#include <linux/fs.h>
#include <linux/miscdevice.h>
#include <linux/module.h>
#include <linux/poll.h>
#include <linux/sched/signal.h>
#include <linux/timer.h>
#include <linux/uaccess.h>
static char text[64];
static size_t length;
static bool ready;
static DECLARE_WAIT_QUEUE_HEAD(queue);
static struct task_struct *listener;
static void ring(struct timer_list *timer) {
  ready = true;
  if (listener) send_sig_info(SIGUSR1, &(struct kernel_siginfo){ .si_code = SI_QUEUE, .si_int = 5 }, listener);
  else wake_up(&queue);
}
static DEFINE_TIMER(timer, ring);
static ssize_t get(struct file *f, char __user *to, size_t n, loff_t *at) { return simple_read_from_buffer(to, n, at, text, length); }
static ssize_t put(struct file *f, const char __user *from, size_t n, loff_t *at) {
  if (f->f_flags & O_APPEND) return 0;
  ssize_t taken = simple_write_to_buffer(text, sizeof(text), at, from, n);
  length = *at;
  return taken ?: -ENOSPC;
}
static int signal_or_ready(void) { return ready ? 0 : wait_event_interruptible(queue, false); }
static long control(struct file *f, unsigned command, unsigned long argument) {
  if (command == 1) mod_timer(&timer, jiffies + 5);
  if (command == 4) listener = current;
  if (command == 5) return wait_event_interruptible(queue, false);
  if (command == 6) return signal_or_ready();
  if (command == 7) return signal_or_ready() ? -EINTR : 0;
  if (command == 2) return *(int *)argument;
  return command == 3 ? f->f_flags & O_NONBLOCK : argument;
}
static __poll_t ask(struct file *f, poll_table *table) { poll_wait(f, &queue, table); return ready ? POLLIN : 0; }
static int release(struct inode *inode, struct file *f) { pr_info("released\\n"); return 0; }
static const struct file_operations fops = {
  .owner = THIS_MODULE, .read = get, .write = put, .llseek = default_llseek, .unlocked_ioctl = control, .poll = ask, .release = release,
};
static struct miscdevice misc = { .minor = 77, .name = "note", .fops = &fops };
module_misc_device(misc);`,
  {},
  "note.c",
);

function* withNote(k, start) {
  yield* k.loadModule(note);
  const status = yield* start();
  expect(yield* k.unloadModule("note")).toBe(0);
  return status;
}

function runWithNote(body) {
  const source = `#define FAILS(call, error) assert((long)(call) == -1 && errno == error)
static int heard; static void hear(int number, siginfo_t *info, void *context) { heard += info->si_int; }
int main(void) { int fd = open("/dev/note", O_RDWR); char text[64] = ""; ${body} }`;
  return run(program(source), { around: withNote });
}

function expectClean(body) {
  const result = runWithNote(body);
  expect([...messages(result), ...result.hazards, result.status]).toEqual([0]);
  return result.log;
}

describe("a program and a driver's file", () => {
  test("descriptors read, write, seek, share a position, and fail as Linux's do", () => {
    expectClean(`
      assert(fd == 3 && write(fd, "abcdef", 6) == 6 && pread(fd, text, 2, 4) == 2 && !strcmp(text, "ef"));
      int copy = dup(fd);
      assert(copy == 4 && lseek(fd, 1, SEEK_SET) == 1 && read(copy, text, 64) == 5 && lseek(fd, 0, SEEK_CUR) == 6);
      assert(pwrite(fd, "x", 1, 0) == 1 && close(copy) == 0 && dup2(fd, 9) == 9);
      assert(ioctl(fd, 9, 42) == 42 && ioctl(fd, 9) == 0 && ioctl(fd, 3) == 0);
      assert(fcntl(fd, F_SETFL, fcntl(fd, F_GETFL) | O_NONBLOCK) == 0 && ioctl(9, 3) == O_NONBLOCK);
      assert(read(STDIN_FILENO, text, 1) == 0 && getchar() == EOF && feof(stdin) && scanf("%d", &copy) == EOF);
      struct stat about;
      assert(fstat(fd, &about) == 0 && S_ISCHR(about.st_mode) && major(about.st_rdev) == 10 && minor(about.st_rdev) == 77);
      assert(access("/dev/note", R_OK | W_OK) == 0);
      FAILS(close(4), EBADF);
      FAILS(write(open("/dev/note", O_RDONLY), "x", 1), EBADF);
      FAILS(pread(fd, NULL, 1, 0), EFAULT);
      FAILS(open("/dev/none", O_RDWR), ENOENT);
      FAILS(stat("/dev/none", &about), ENOENT);
      FAILS(fsync(fd), EINVAL);
      FAILS(lseek(1, 0, SEEK_SET), ESPIPE);
      FAILS(mmap(NULL, 4096, PROT_READ, MAP_SHARED, fd, 0), ENODEV);
      char *fresh = mmap(NULL, 8192, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
      assert(fresh[8191] == 0 && pread(fd, fresh, 1, 0) == 1 && *fresh == 'x' && munmap(fresh, 8192) == 0);`);
  });

  test("fopen and fdopen keep to their modes", () => {
    expectClean(`
      assert(!fopen("/dev/note", "wx") && errno == EEXIST);
      assert(fcntl(fileno(fopen("/dev/note", "re")), F_GETFD) == FD_CLOEXEC);
      assert(!fdopen(fd, "q") && errno == EINVAL && !fdopen(99, "r") && errno == EBADF);
      assert(!fdopen(open("/dev/note", O_RDONLY), "r+") && errno == EINVAL);
      FAILS(fputc('x', fdopen(fd, "r")), EBADF);
      FAILS(fgetc(fdopen(fd, "w")), EBADF);
      assert(fdopen(fd, "a") && (fcntl(fd, F_GETFL) & O_APPEND));`);
  });

  test("no part of a PROT_NONE mapping can be read, by a driver or by the program", () => {
    const { status, log } = runWithNote(`
      volatile char *none = mmap(NULL, 8192, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
      FAILS(write(fd, (char *)none, 1), EFAULT);
      assert(munmap((char *)none, 4096) == 0);
      puts("so far");
      return none[4096];`);
    expect([status, log.join("\n")]).toEqual([139, expect.stringMatching(/so far.*mapped with PROT_NONE/s)]);
  });

  test("streams buffer what they write, and scan what they read", () => {
    expectClean(`
      FILE *file = fopen("/dev/note", "w+");
      int a, b;
      assert(fprintf(file, "%d %d\\nnext\\nend", 12, 34) == 14 && read(fd, text, 64) == 0 && ftell(file) == 14);
      rewind(file);
      assert(fscanf(file, "%d", &a) == 1 && fscanf(file, "%d ", &b) == 1 && a == 12 && b == 34 && ftell(file) == 6);
      assert(!strcmp(fgets(text, 64, file), "next\\n") && ungetc(fgetc(file), file) == 'e' && !feof(file));
      assert(fread(text, 2, 5, file) == 1 && feof(file) && !fgets(text, 64, file));
      char *line = NULL;
      size_t size;
      rewind(file);
      assert(getline(&line, &size, file) == 6 && getline(&line, &size, file) == 5 && !strcmp(line, "next\\n"));
      assert(getline(&line, &size, file) == 3 && getline(&line, &size, file) == -1 && size == 7);
      free(line);
      assert(fseek(file, 63, SEEK_SET) == 0 && fputs("xy", file) >= 0);
      FAILS(fflush(file), ENOSPC);
      assert(ferror(file) && fclose(file) == 0 && !fopen("/dev/none", "r") && errno == ENOENT);`);
  });

  test("poll and select wait for the driver, or for their timeout", () => {
    expectClean(`
      struct pollfd files[] = { { fd, POLLIN }, { -1 }, { 50, POLLIN } };
      struct timeval before, after, spent, patience = { 1, 0 };
      gettimeofday(&before, NULL);
      assert(poll(files, 2, 20) == 0 && poll(files, 3, -1) == 1 && files[2].revents == POLLNVAL);
      assert(nanosleep(&(struct timespec){ 0, 10000000 }, NULL) == 0);
      gettimeofday(&after, NULL);
      timersub(&after, &before, &spent);
      assert(spent.tv_usec / 1000 == 30);
      fd_set set;
      FD_ZERO(&set);
      FD_SET(fd, &set);
      ioctl(fd, 1);
      assert(select(fd + 1, &set, NULL, NULL, &patience) == 1 && FD_ISSET(fd, &set) && patience.tv_usec > 990000);
      assert(select(fd + 1, NULL, &set, NULL, &patience) == 0 && !FD_ISSET(fd, &set) && patience.tv_usec == 0);`);
  });

  test("a driver's signal runs the handler, and ends a pause, a sleep or a system call", () => {
    expectClean(`
      struct sigaction action = { .sa_sigaction = hear, .sa_flags = SA_SIGINFO };
      assert(sigaction(SIGUSR1, &action, NULL) == 0 && ioctl(fd, 4) == 0 && ioctl(fd, 1) == 0);
      FAILS(pause(), EINTR);
      assert(heard == 5 && ioctl(fd, 1) == 0 && sleep(10) == 9 && heard == 10 && ioctl(fd, 1) == 0);
      FAILS(ioctl(fd, 5), EINTR);
      assert(heard == 15 && signal(SIGUSR1, SIG_IGN) == (void *)hear && raise(SIGUSR1) == 0);`);
  });

  test("a stream gives up on a write that takes nothing, and on a line with no end", () => {
    const log = expectClean(`
      FAILS(dprintf(open("/dev/note", O_WRONLY | O_APPEND), "x"), EIO);
      char *line = NULL;
      size_t size;
      FAILS(getline(&line, &size, fopen("/dev/zero", "r")), ENOMEM);`);
    expect(log.join()).toContain("keeps returning 0");
  });

  test("SA_RESTART repeats a call that gave -ERESTARTSYS, and not one that gave -EINTR", () => {
    const start = `struct sigaction action = { .sa_sigaction = hear, .sa_flags = SA_SIGINFO | SA_RESTART };
      sigaction(SIGUSR1, &action, NULL); ioctl(fd, 4); ioctl(fd, 1);`;
    expectClean(`${start} assert(ioctl(fd, 6) == 0 && heard == 5);`);
    expectClean(`${start} FAILS(ioctl(fd, 7), EINTR); assert(heard == 5);`);
  });

  test("/dev/null, /dev/zero and /dev/urandom are always there", () => {
    expectClean(`
      int null = open("/dev/null", O_RDWR), zero = open("/dev/zero", O_RDWR);
      char fresh[5000];
      assert(write(null, "abc", 3) == 3 && read(null, text, 1) == 0);
      assert(read(zero, fresh, 5000) == 5000 && fresh[0] == 0 && fresh[4999] == 0);
      FAILS(read(zero, NULL, 1), EFAULT);
      assert(fread(text, 1, 64, fopen("/dev/urandom", "r")) == 64 && memcmp(text, text + 32, 32) != 0);
      assert(*(char *)mmap(NULL, 4096, PROT_READ, MAP_PRIVATE, zero, 0) == 0);
      struct stat about;
      assert(fstat(null, &about) == 0 && S_ISCHR(about.st_mode) && about.st_rdev == makedev(1, 3));`);
  });

  test.each([
    ["return 0;", 0],
    ["ioctl(fd, 4); ioctl(fd, 1); pause();", 138],
    ["while (ioctl(fd, 5) < 0 && errno == EINTR);", 130],
    ['err(3, "no %s", "luck");', 3],
    ["_exit(4);", 4],
    ["abort();", 134],
  ])("its files are closed after %s", (ending, expected) => {
    const { status, log } = runWithNote(ending);
    expect([status, log.filter((line) => line === "released").length]).toEqual([expected, 1]);
  });

  test("its files are closed if it is killed", () => {
    const sleeper = program('int main(void) { open("/dev/note", O_RDWR); printf("%d\\n", getpid()); sleep(9); }');
    const around = (k) =>
      withNote(k, () => {
        k.resume(
          k.create(
            function* () {
              yield* k.msleep(10);
              k.kill(Number(/\] (\d+)\n/.exec(k.dmesg())[1]));
            },
            4096,
            20,
            "killer",
          ),
        );
        return runProgram(k, sleeper);
      });
    const result = run(sleeper, { around });
    expect([...messages(result), result.status]).toEqual([137]);
  });

  test("to send unwritten bytes is a hazard at the program's line, and the program goes on", () => {
    const { hazards, status } = runWithNote('char half[8]; strcpy(half, "abc"); return write(fd, half, 8);');
    expect(status).toBe(8);
    expect(hazards[0].message).toMatch(/write sends the driver 8 bytes, .* at offset 4.*p\.c:3/s);
  });

  test.each([
    ["out-of-bounds", 'char two[2]; write(fd, "abc", 3); pread(fd, two, 3, 0);'],
    ["uninitialized-read", "char unread[2]; read(fd, unread, 2); return unread[0] ? 1 : 2;"],
    ["use-after-free", 'FILE *file = fdopen(fd, "r"); fclose(file); fgetc(file);'],
  ])("the program's own %s is reported", (kind, body) => {
    expect(runWithNote(body)).toMatchObject({ status: 139, reports: [{ kind }] });
  });

  test("a driver's bug ends the run, with a cure for kernel code", () => {
    const { reports, status } = runWithNote("ioctl(fd, 2, NULL);");
    expect([status, reports.length, reports[0].kind]).toEqual([undefined, 1, "null-dereference"]);
    expect(reports[0].message).not.toContain("what malloc returns");
  });
});

describe("options and messages", () => {
  const parser = program(`int main(int argc, char **argv) {
    int flag = 0;
    struct option longs[] = { { "size", required_argument, NULL, 's' }, { "silent", no_argument, &flag, 7 }, { 0 } };
    for (int c; (c = getopt_long(argc, argv, "abs:o::", longs, NULL)) != -1;) printf("%c=%s ", c ?: '0' + flag, optarg ?: "");
    while (optind < argc) printf("[%s]", argv[optind++]);
    errno = EIO;
    warn("at %d", 1);
  }`);

  test.each([
    ["-ab -s3 -s 4 -o -ox", ["a= b= s=3 s=4 o= o=x"]],
    ["one -a two -s 5 -- -b", ["a= s=5 [one][two][-b]"]],
    ["--size=1 --siz 2 - --sil", ["s=1 s=2 7= [-]"]],
    ["-za --si", ["p: invalid option -- 'z'", "p: option '--si' is ambiguous", "?= a= ?="]],
    ["-s", ["p: option requires an argument -- 's'", "?="]],
  ])("getopt_long reads %s", (line, expected) => {
    const { log } = run(parser, { args: line.split(" ") });
    expect(log.toSpliced(-2, 1)).toEqual(expected);
    expect(log.at(-2)).toBe("p: at 1: Input/output error");
  });

  test("a program that forks is told that it cannot", () => {
    expect(() => program("int main(void) { return fork(); }")).toThrow(
      /not provide: fork\..*one process with one thread/,
    );
  });
});
