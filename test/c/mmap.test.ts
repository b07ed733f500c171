import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { EACCES, EFAULT, EINVAL, ENXIO, O_RDONLY, PAGE_SIZE, PROT_READ } from "kmemu";
import { compile, runProgram } from "kmemu/c";
import { runScenario, sweep } from "kmemu/harness";
import { describe, expect, test } from "vitest";
import { programOf } from "./program-support.js";
import { loading, runModule } from "./support.js";

const PATH = fileURLToPath(new URL("mmap-driver.c", import.meta.url));
const LINES = readFileSync(PATH, "utf8").split("\n");
const driver = compile([PATH]);
const SIZE = 2 * PAGE_SIZE;
const [PEEK, FREE, GET_USER, TAKE_PAGES, OWN_REGION, UNMAP_PAGE] = [100, 101, 102, 103, 104, 105];

/** Opens the device for `use`, and closes it. */
function opening(use) {
  return function* (k) {
    const file = yield* k.open("/dev/demo");
    if (typeof file === "number") return;
    yield* use(file, k);
    yield* file.close();
  };
}

function run(how, use, { wrong = 0, ...options } = {}) {
  return runModule(driver, { params: { how, wrong }, use: opening(use), ...options });
}

function expectClean({ reports, hazards, log }) {
  expect([...reports, ...hazards].map(({ message }) => message)).toEqual([]);
  return log.filter((line) => /^(open|close|release)/.test(line));
}

function* touchBothPages(file) {
  const mapping = yield* file.mmap(SIZE);
  if (typeof mapping === "number") return;
  yield* mapping.write(PAGE_SIZE - 1, [1, 2]);
  yield* mapping.munmap();
}

const WAYS = ["remap", "coherent", "vmalloc", "pages", "fault-vmalloc", "fault-pages", "fault-sleep", "pfn-sleep"];

describe("a mapped file", () => {
  test.each(WAYS)("shares the driver's memory, by %s", (how) => {
    const seen = [];
    const result = run(how, function* (file) {
      const mapping = yield* file.mmap(SIZE);
      seen.push(yield* mapping.write(PAGE_SIZE - 1, [8, 9]), yield* file.ioctl(PEEK));
      seen.push(...(yield* mapping.read(PAGE_SIZE - 2, 4)), yield* mapping.munmap());
      seen.push(yield* mapping.read(0, 1), yield* mapping.munmap());
    });
    expectClean(result);
    expect(seen).toEqual([2, 9, 0, 8, 9, 0, 0, -EFAULT, -EINVAL]);
  });

  test.each([true, false])("copies a page at the first write if it is private (debug: %s)", (debug) => {
    const seen = [];
    function* use(file) {
      const [shared, own] = [yield* file.mmap(SIZE), yield* file.mmap(SIZE, { private: true })];
      yield* shared.write(PAGE_SIZE, [1, 2]);
      seen.push(...(yield* own.read(PAGE_SIZE, 2)));
      yield* own.write(PAGE_SIZE, [3]);
      seen.push(...(yield* own.read(PAGE_SIZE, 2)), yield* file.ioctl(PEEK));
      yield* shared.munmap();
      yield* own.munmap();
    }
    expectClean(run("fault-vmalloc", use, { debug }));
    expect(seen).toEqual([1, 2, 3, 2, 1]);
  });

  test("is refused, or faults, where Linux's would", () => {
    const seen = [];
    function* use(file, k) {
      const reader = yield* k.open("/dev/demo", O_RDONLY);
      seen.push(yield* file.mmap(0), yield* file.mmap(SIZE, { offset: 1 }), yield* reader.mmap(SIZE));
      seen.push(yield* file.mmap(SIZE, { offset: PAGE_SIZE }));
      const mapping = yield* reader.mmap(SIZE, { prot: PROT_READ });
      seen.push(yield* mapping.write(0, [1]), yield* mapping.read(SIZE, 1));
      yield* reader.close();
      yield* mapping.munmap();
    }
    expectClean(run("coherent", use));
    expect(seen).toEqual([-EINVAL, -EINVAL, -EACCES, -ENXIO, -EFAULT, -EFAULT]);
  });

  test("stays open until its last area has gone, and an area that is split is opened once more", () => {
    const result = run("fresh", function* (file) {
      const mapping = yield* file.mmap(3 * PAGE_SIZE);
      yield* mapping.write(0, new Uint8Array(SIZE));
      yield* file.ioctl(UNMAP_PAGE, mapping.address + PAGE_SIZE);
      yield* file.close();
      yield* mapping.munmap();
    });
    expect(expectClean(result)).toEqual(["open 1+2", "open 2+1", "close 1+1", "close 0+1", "close 2+1", "release"]);
  });

  test("gives its page to get_user, even if the fault handler sleeps", () => {
    let byte = null;
    const result = run("fault-sleep", function* (file) {
      const [first, second] = [yield* file.mmap(SIZE), yield* file.mmap(SIZE)];
      yield* first.write(5, [42]);
      byte = yield* file.ioctl(GET_USER, second.address + 5);
      yield* first.munmap();
      yield* second.munmap();
    });
    expectClean(result);
    expect(byte).toBe(42);
  });

  test.each(["remap", "coherent", "vmalloc", "pages", "fresh", "pfn-sleep"])("is clean in a sweep, by %s", (how) => {
    const results = new Set();
    function* use(file) {
      const mapping = yield* file.mmap(SIZE);
      results.add(typeof mapping === "number" ? mapping : yield* mapping.write(0, [1]));
      if (typeof mapping !== "number") yield* mapping.munmap();
    }
    const scenario = loading(driver, { params: { how }, use: opening(use) });
    expect(sweep(scenario, { failures: true }).findings.map(({ report }) => report.message)).toEqual([]);
    expect([...results].filter((result) => result < 0)).toHaveLength(1);
  });
});

describe("a program's mapping", () => {
  const program = programOf(`
    #include <fcntl.h>
    #include <sys/mman.h>
    int main(int argc, char **argv) {
      int fd = open("/dev/demo", O_RDWR), isBar = argv[1][0] == 'r';
      volatile unsigned *words = mmap(NULL, isBar ? 4096 : 3 * 4096, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
      close(fd);
      if (argv[1][0] == 'w') sleep(100);
      words[1] = 20;
      if (isBar) return words[2];
      memcpy((void *)(words + 1024), (void *)words, 8);
      return words[1025] + (argv[1][0] == 'p' ? words[2048] : 0);
    }`);

  /** The device's register at 8 reads as one more than was last written. */
  function runOn(how, what, { debug = true, isKilled = false } = {}) {
    let [status, log, written] = [null, [], 0];
    function* scenario(k) {
      const registers = { read: (offset) => (offset === 8 ? written + 1 : 0), write: (_, value) => (written = value) };
      const dev = k.addDevice({ name: "adder", registers });
      function* use() {
        if (isKilled) {
          k.resume(
            k.create(
              function* () {
                yield* k.sleepms(5);
                k.kill(k.inspect.processes().find(({ name }) => name === "p").pid);
              },
              4096,
              30,
              "killer",
            ),
          );
        }
        status = yield* runProgram(k, program, { args: [what] });
      }
      yield* loading(driver, { params: { how, bar: what === "registers" ? dev.mmio : 0 }, use })(k);
      log = k.dmesg().match(/close \S+|release|bus error/g);
    }
    const { reports } = runScenario(scenario, { debug });
    return { status, log, kinds: reports.map(({ kind }) => kind) };
  }

  test.each([true, false])(
    "takes faults that sleep, in a store and in memcpy, and ends at exit (debug: %s)",
    (debug) => {
      expect(runOn("fault-sleep", "memory", { debug })).toEqual({
        status: 20,
        log: ["close 0+3", "release"],
        kinds: [],
      });
    },
  );

  test.each([
    ["registers", true],
    ["registers", false],
    ["pfn-sleep", true],
  ])("reaches a device's registers, by %s (debug: %s)", (how, debug) => {
    expect(runOn(how, "registers", { debug })).toMatchObject({ status: 21, kinds: [] });
  });

  test("kills the program at a page that the driver refuses", () => {
    const log = ["bus error", "close 0+3", "release"];
    expect(runOn("fault-vmalloc", "past")).toEqual({ status: 139, log, kinds: ["page-fault"] });
  });

  test("is closed when the program is killed", () => {
    const log = ["close 0+3", "release"];
    expect(runOn("fault-vmalloc", "wait", { isKilled: true })).toEqual({ status: 137, log, kinds: [] });
  });
});

describe("a driver's hold on a process's pages", () => {
  test("leaves a program's variables written once it has ended", () => {
    const program = programOf(`
      #include <fcntl.h>
      #include <sys/ioctl.h>
      int main(void) {
        int fd = open("/dev/demo", O_RDWR);
        char *bytes = aligned_alloc(4096, 3 * 4096);
        bytes[1] = 2;
        ioctl(fd, ${TAKE_PAGES}, bytes);
        int sum = bytes[0] + bytes[1];
        free(bytes);
        return sum;
      }`);
    let status = null;
    function* use(k) {
      status = yield* runProgram(k, program);
    }
    expectClean(runModule(driver, { use }));
    expect(status).toBe(9);
  });

  test("stops at the first page that is not mapped", () => {
    let counts = null;
    const result = run("remap", function* (file) {
      counts = yield* file.ioctl(OWN_REGION);
    });
    expectClean(result);
    expect(counts).toBe(22);
  });

  test.each([
    ["fault-vmalloc", 2],
    ["remap", -EFAULT],
  ])("of a mapping by %s gives %i", (how, wanted) => {
    let count = null;
    const result = run(how, function* (file) {
      const mapping = yield* file.mmap(SIZE);
      count = yield* file.ioctl(TAKE_PAGES, mapping.address);
      yield* mapping.munmap();
    });
    expectClean(result);
    expect(count).toBe(wanted);
  });
});

describe("the checker", () => {
  function* freeWhileMapped(file, wrong) {
    const mapping = yield* file.mmap(SIZE);
    if (wrong) yield* file.ioctl(FREE);
    yield* mapping.munmap();
    if (!wrong) yield* file.ioctl(FREE);
  }

  function* touchPastTheEnd(file) {
    const mapping = yield* file.mmap(3 * PAGE_SIZE);
    expect(yield* mapping.read(SIZE, 1)).toBe(-EFAULT);
    yield* mapping.munmap();
  }

  test.each([
    ["free", "reports", "use-after-free", freeWhileMapped],
    ["long", "reports", "out-of-bounds", touchBothPages],
    ["slab", "reports", "out-of-bounds", touchBothPages],
    ["insert", "reports", "bad-argument", touchBothPages],
    ["fault-vmalloc", "reports", "use-after-free", touchBothPages],
    ["reserved", "reports", "use-after-free", (file) => file.ioctl(FREE)],
    ["gup", "reports", "invalid-free", (file) => file.ioctl(OWN_REGION)],
    ["fault-pages", "hazards", "use-after-free", touchBothPages],
    ["unwritten", "hazards", "uninitialized-read", touchBothPages],
    ["vmalloc", "hazards", "bad-argument", touchBothPages],
    ["loop", "hazards", "deadlock", touchPastTheEnd],
  ])("has the bug %s among its %s as %s, at the driver's line", (how, list, kind, use) => {
    const [found] = run(how, (file) => use(file, true), { wrong: 1 })[list];
    const line = LINES.findIndex((text) => /\/\* bug: (.*) \*\//.exec(text)?.[1].split(" ").includes(how)) + 1;
    expect(found?.kind, found?.message).toBe(kind);
    expect(found.sites.at[0]).toContain(`mmap-driver.c:${line}:`);
    expectClean(run(how, (file) => use(file, false)));
  });
});
