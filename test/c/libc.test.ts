import { expect, test } from "vitest";
import { messages, programOf, run } from "./program-support.js";

function outputOf(body, before = "") {
  const result = run(programOf(`${before}\nint main(void) {\n${body}\n}`));
  expect(messages(result)).toEqual([]);
  return result.log;
}

test("stdout and stderr reach the log a line at a time, and the rest at the end", () => {
  const log = outputOf(String.raw`
    printf("a%d", 1); fputs("warn", stderr); putchar('b'); fflush(stdout); puts("c\n");
    fprintf(stderr, "ing %s\n", "é"); fwrite("x\nyz", 1, 3, stdout);
    errno = ENOMEM; perror("why");`);
  expect(log).toEqual(["a1bc", "", "warning é", "x", "why: Cannot allocate memory", "y"]);
});

test("printf keeps to C's rules for integers, where printk has its own", () => {
  const log = outputOf(String.raw`printf("[%#x] [%#06x] [%.0d] [%05.3d] [%#.3o]\n", 0, 0, 0, 7, 8);`);
  expect(log).toEqual(["[0] [000000] [] [  007] [010]"]);
});

// The expected text is glibc's.
test("printf rounds floating point exactly, and a tie to the even digit", () => {
  const log = outputOf(String.raw`
    printf("%f %.0f %.0f %.2f %.20f %.0f\n", 1.5, 0.5, 2.5, 0.125, 0.1, 1e23);
    printf("%e %.2E %.15e %.0e %e\n", 12345.678, 9.999, 1e23, 5e-324, 0.0);
    printf("%g %g %g %g %g %#g %g %.0g\n", 100000.0, 999999.5, 0.0001, 0.00001, 1.50, 2.0, 0.0, 25.0);
    printf("[%+08.2f] [%-7.1f] [%05f] [%F] [%.1f] [%#.0f]\n", 3.14159, -2.0, INFINITY, NAN, -0.0, 3.0);
    printf("%p %p %" PRIx64 " %zu %5s|%hhd\n", NULL, (void *)0x10, UINT64_MAX, sizeof(long long), "ab", (char)255);`);
  expect(log).toEqual([
    "1.500000 0 2 0.12 0.10000000000000000555 99999999999999991611392",
    "1.234568e+04 1.00E+01 9.999999999999999e+22 5e-324 0.000000e+00",
    "100000 1e+06 0.0001 1e-05 1.5 2.00000 0 2e+01",
    "[+0003.14] [-2.0   ] [  inf] [NAN] [-0.0] [3.]",
    "(nil) 0x10 ffffffffffffffff 8    ab|-1",
  ]);
});

test("floats and doubles compute, compare and convert as the compiler's own constants do", () => {
  const log = outputOf(String.raw`
    double x = 0.1, y = 3, nan = NAN; float f = 0.1f, g = 3;
    long long big = (1LL << 60) + (1LL << 36) + 1; unsigned high = 4000000000u; int negative = -7;
    assert(x + y == 0.1 + 3 && x - y == 0.1 - 3 && x * y == 0.1 * 3 && x / y == 0.1 / 3 && -x < 0);
    assert(f + g == 0.1f + 3 && f - g == 0.1f - 3 && f * g == 0.1f * 3 && f / g == 0.1f / 3);
    assert(x < y && x <= y && y > x && y >= y && x != y && f < g && g >= f && f != x && (float)x == f);
    assert(!(nan < y) && !(nan <= y) && !(nan > y) && !(nan >= y) && nan != nan && isnan(nan));
    assert((float)big == (float)((1LL << 60) + (1LL << 36) + 1) && (float)-big == -(float)big);
    assert((unsigned)(double)high == high && (int)(negative / 2.0) == -3 && (long long)(y * -1e15) == -3000000000000000);
    assert((int)(float)negative == -7 && (unsigned long long)(g * 0x1p62f) == 3ULL << 62);
    printf("%.4f %g %g %g %g\n", sqrt(2), pow(2, 10), round(-2.5), fmod(-7, 3), floor(-0.5));`);
  expect(log).toEqual(["1.4142 1024 -3 -1 -1"]);
});

test("numbers are read from text, with their end and their errors", () => {
  const log = outputOf(String.raw`
    char *end, word[8]; int n;
    assert(strtol("  -0x1fz", &end, 0) == -31 && *end == 'z' && errno == 0);
    assert(strtol(" x", &end, 10) == 0 && *end == ' ' && atoi("010") == 10 && atoll("-9000000000") == -9000000000);
    assert(strtoull("-1", NULL, 10) == ULLONG_MAX && errno == 0);
    assert(strtoll("-99999999999999999999", NULL, 10) == LLONG_MIN && errno == ERANGE);
    assert(strtod("1.5e3x", &end) == 1500 && *end == 'x' && atof("-inf") == -INFINITY && abs(-4) == 4);
    assert(sscanf("12 ab", "%d %7s", &n, word) == 2 && sscanf("", "%d", &n) == EOF);
    srand(7); int first = rand(); srand(7); assert(rand() == first && rand() != first);
    printf("%d %s %s\n", n, word, strerror(errno));`);
  expect(log).toEqual(["12 ab Numerical result out of range"]);
});

test("strtod reads hexadecimal, and says when a number is too small or too large", () => {
  const log = outputOf(`
    char *texts[] = { "0x10", "-0X1.8p3z", "0x.8p", "0xg", "0x1p-1074", "0x0p9999", "0e-999", "inf", "1e-999", "0xap9999" };
    for (int i = 0; i < 10; i++) {
      char *end;
      errno = 0;
      double value = strtod(texts[i], &end);
      printf("%g[%s]%s ", value, end, errno == ERANGE ? "!" : "");
    }`);
  expect(log).toEqual(["16[] -12[z] 0.5[p] 0[xg] 4.94066e-324[] 0[] 0[] inf[] 0[]! inf[]!"]);
});

test("sscanf gives EOF only if the text ends before its first value", () => {
  const log = outputOf(`
    int n;
    printf("%d %d %d ", sscanf("id=", "id=%d", &n), sscanf("i", "id=%d", &n), sscanf("id=x", "id=%d", &n));
    printf("%d %d %d", sscanf("", "%n", &n), sscanf(" ", "%[a]", (char *)&n), sscanf("1", "%d %d", &n, &n));`);
  expect(log).toEqual(["-1 -1 0 0 0 1"]);
});

test("strerror has words for every error that a driver may give", () => {
  const log = outputOf(`
    for (int error = 1; error <= EHWPOISON; error++) if (strstr(strerror(error), "Unknown")) printf("%d ", error);
    puts(strerror(ENOTCONN));`);
  expect(log).toEqual(["41 58 Transport endpoint is not connected"]);
});

test("a write to a stream that is open only for reading fails at once", () => {
  const log = outputOf(`
    FILE *file = fopen("/dev/null", "r");
    int result = fputs("x", file);
    printf("%d %d %s", result, ferror(file), strerror(errno));
    fclose(file);`);
  expect(log).toEqual(["-1 1 Bad file descriptor"]);
});

test("SIGKILL's action can be asked for, but not set", () => {
  const log = outputOf(
    `struct sigaction action;
    printf("%d ", sigaction(SIGKILL, NULL, &action));
    printf("%d %d", action.sa_handler == SIG_DFL, sigaction(SIGKILL, &action, NULL));`,
    "#include <signal.h>",
  );
  expect(log).toEqual(["0 1 -1"]);
});

test("getopt_long takes a prefix of two spellings of one option", () => {
  const log = outputOf(
    `struct option longs[] = { { "color", 0, NULL, 'c' }, { "colour", 0, NULL, 'c' }, { 0 } };
    putchar(getopt_long(2, (char *[]){ "p", "--col", NULL }, "", longs, NULL));`,
    "#include <getopt.h>",
  );
  expect(log).toEqual(["c"]);
});

test("text is classified, split and copied", () => {
  const log = outputOf(String.raw`
    int (*tests[])(int) = { isalnum, isalpha, isblank, iscntrl, isdigit, isgraph, islower, isprint, ispunct, isspace, isxdigit };
    for (int i = 0; i < 11; i++) {
      int count = 0;
      for (int c = EOF; c < 256; c++) count += !!tests[i](c);
      printf("%d ", count);
    }
    printf("%c%c%c\n", toupper('a'), tolower('Z'), toupper('{'));
    char *text = strdup(",a,,bc;d"), *part = strndup("xyz", 2), small[4];
    for (char *token = strtok(text, ",;"); token; token = strtok(NULL, ",;")) printf("<%s>", token);
    int wanted = snprintf(small, sizeof small, "%s-%d", part, 42);
    printf(" %d %s\n", wanted, small);
    free(text); free(part);`);
  expect(log).toEqual(["62 52 2 33 10 94 26 95 32 6 22 Az{", "<a><bc><d> 5 xy-"]);
});

test("qsort keeps equal items in order and their padding unread, and bsearch finds them", () => {
  const log = outputOf(
    String.raw`
    struct item items[30], key;
    for (int i = 0; i < 30; i++) { items[i].key = i * 7 % 10; items[i].serial = i; }
    qsort(items, 30, sizeof *items, byKey);
    for (int i = 0; i < 30; i++) assert(items[i].key == i / 3 && items[i].serial / 10 == i % 3);
    for (key.key = 9; key.key < 11; key.key++) {
      struct item *found = bsearch(&key, items, 30, sizeof *items, byKey);
      printf("%d\n", found ? found->key : -1);
    }`,
    `struct item { char key; char unused[300]; int serial; };
    static int byKey(const void *a, const void *b) { return ((struct item *)a)->key - ((struct item *)b)->key; }`,
  );
  expect(log).toEqual(["9", "-1"]);
});

test("malloc aligns, reuses, zeroes and grows, and fails with ENOMEM", () => {
  const log = outputOf(`
    char *none = malloc(0), *text = malloc(3);
    assert(none && text != none && (uintptr_t)text % 16 == 0);
    strcpy(text, "ab"); text = realloc(text, 5000);
    assert(!realloc(text, SIZE_MAX) && !calloc(1 << 16, 1 << 16) && errno == ENOMEM);
    puts(text);
    uintptr_t place = (uintptr_t)text;
    memset(text, 1, 5000); free(text);
    int *zeroes = calloc(1250, 4);
    assert((uintptr_t)zeroes <= place && zeroes[1249] == 0 && zeroes[20] == 0);
    assert(!realloc(zeroes, 0)); free(none); free(NULL);`);
  expect(log).toEqual(["ab"]);
});

test("a block can be aligned further, and is freed like any other", () => {
  const log = outputOf(`
    void *page, *first = malloc(1); free(first);
    char *line = aligned_alloc(256, 10), *onStack = alloca(4);
    assert((uintptr_t)line % 256 == 0 && !aligned_alloc(24, 8) && errno == EINVAL && !aligned_alloc(1u << 31, 8));
    assert(posix_memalign(&page, 2, 8) == EINVAL && posix_memalign(&page, 4096, 0) == 0 && (uintptr_t)page % 4096 == 0);
    line[9] = onStack[3] = 1; free(line); free(page);
    void *again = malloc(10000);
    puts((uintptr_t)again == (uintptr_t)first ? "all merged" : "lost"); free(again);`);
  expect(log).toEqual(["all merged"]);
});

test("a program may define a function of the library itself", () => {
  expect(outputOf('printf("%d\\n", atoi("1"));', "int atoi(const char *text) { return 99; }")).toEqual(["99"]);
});

test("math functions set errno for a bad domain, a pole, an overflow and an underflow, and for nothing else", () => {
  const log = outputOf(`
    #define TRY(call) errno = 0; result = call; printf("%s ", errno == EDOM ? "dom" : errno == ERANGE ? "range" : "-");
    volatile double result, zero = 0, two = 2, big = 1e6, endless = INFINITY, nan = NAN;
    TRY(sqrt(-two)) TRY(acos(two)) TRY(fmod(two, zero)) TRY(sin(endless)) TRY(pow(-two, 0.5))
    TRY(log(zero)) TRY(exp(big)) TRY(exp(-big)) TRY(pow(two, -big)) TRY(pow(zero, -two))
    TRY(sqrt(nan)) TRY(exp(endless)) TRY(exp(-endless)) TRY(pow(zero, two)) TRY(two / zero)`);
  expect(log[0].trim()).toBe("dom dom dom dom dom range range range range range - - - - -");
});
