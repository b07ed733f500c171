import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { heapKinds } from "../../index.js";
import { folderWith, kmemu } from "./support.js";

const K = 1024;

function run(input, flags = "") {
  return kmemu(["solve", "-", ...flags.split(" ").filter(Boolean)], { input });
}

/** Each step's address, and its free blocks as [address, size]. */
function solve(input, flags = "") {
  const { status, stdout, stderr } = run(input, `${flags} --json`);
  expect({ status, stderr }).toEqual({ status: 0, stderr: "" });
  const { steps } = JSON.parse(stdout);
  return {
    steps,
    addresses: steps.map(({ address }) => address),
    free: steps.map(({ free }) => free.map(({ address, size }) => `${size}@${address}`).join(" ")),
  };
}

describe("worked examples", () => {
  test("free buddy blocks that touch stay apart if they are not buddies", () => {
    const lines = "A = 100K; B = 200K; C = 200K; D = 130K; free B; free C; E = 512K";
    const { addresses, free } = solve(lines, "--allocator buddy:size=1M");
    expect(addresses).toEqual([0, 256 * K, 512 * K, 768 * K, null, null, null]);
    expect(free[6]).toBe(`${128 * K}@${128 * K} ${256 * K}@${256 * K} ${256 * K}@${512 * K}`);
  });

  test("a buddy system of 128 units merges as far as it can", () => {
    const { steps, free } = solve("A = 16; B = 32; C = 8; free A; free C", "--allocator buddy:size=128,minBlock=8");
    expect(steps.map(({ name, address }) => `${name} ${address}`)).toEqual(["A 0", "B 32", "C 16", "A null", "C null"]);
    expect([free[2], free[4]]).toEqual(["8@24 64@64", "32@0 64@64"]);
  });

  test("the buddy of an address is given in the base of the question", () => {
    expect(run("buddy of 0b1100101010101101 size 16").stdout).toContain("The buddy is at 0b1100101010111101.");
  });

  test("a byte more than a power of two wastes half of a buddy block", () => {
    const { stdout } = run("A = 65,537", "--allocator buddy");
    expect(stdout).toContain("in a block of 131,072");
    expect(stdout).toContain("(internal fragmentation): 65,535, 50%");
  });

  test("64 pages split a block of 512, and freeing them restores it", () => {
    const { free } = solve("A = 64 pages; free A", "--allocator pages");
    expect(free).toEqual([`${256 * K}@${256 * K} ${512 * K}@${512 * K} ${K * K}@${K * K}`, `${2048 * K}@0`]);
  });

  test.each(["bitmap", "table"])("a %s of 16 units lists the runs of its map", (kind) => {
    const { stdout } = run("", `--allocator ${kind} --map 1111010001110000`);
    expect(stdout).toContain("In use already: 8 (4 at 0, 1 at 5, 3 at 9)");
    expect(stdout).toContain("Free: 8 (1 at 4, 3 at 6, 4 at 12)");
  });

  test.each([
    ["first", [101, 1104, 313, null]],
    ["next", [101, 1104, 1521, null]],
    ["best", [803, 101, 602, 1104]],
    ["worst", [1104, 101, 1316, null]],
  ])("%s fit places the classic four requests in the classic five holes", (fit, expected) => {
    const flags = `--allocator table:fit=${fit} --holes`;
    expect(solve("212; 417; 112; 426", `${flags} 100,500,200,300,600`).addresses).toEqual(expected);
    const inK = solve("212K; 417K; 112K; 426K", `${flags} 100K,500K,200K,300K,600K`);
    expect(inK.addresses).toEqual(expected.map((address) => address && address * K));
  });

  test("boundary tags merge a block with both of its neighbours", () => {
    const { free } = solve("A = 24; B = 24; C = 24; D = 24; f A; f C; f B", "--allocator implicit:size=128");
    expect(free.slice(-2)).toEqual(["32@0 32@64", "96@0"]);
  });

  test("a lazy heap merges for a request, and one that never merges fails it", () => {
    const lines = "A = 10; B = 10; C = 10; f A; f B; f C; D = 30";
    expect(solve(lines, "--allocator table:size=30,coalesce=lazy,order=lifo").addresses.at(-1)).toBe(0);
    expect(solve(lines, "--allocator table:size=30,coalesce=never").addresses.at(-1)).toBe(null);
  });

  test("compaction makes room, and leaves a pinned block where it is", () => {
    const lines = "A=10; B=10; C=10; D=10; E=10; F=10; f A; f C; f E; G=20; pin B; compact; G=20; f D";
    const { addresses, free } = solve(lines, "--allocator table:size=60");
    expect([addresses[9], addresses[12], free[13]]).toEqual([null, 30, "10@0 10@50"]);
  });

  test("Xinu takes the first fit's low end, and for a stack the last fit's high end", () => {
    const holes = "4096@0x84F800,8192@0x850F70,8192@0x8A03F0,4096@0x8C01D0";
    const lines = "getmem(5000); getstk(4096); getmem(8193); roundmb 1; roundmb 8; roundmb 9; truncmb 15";
    const { addresses } = solve(lines, `--allocator xinu --holes ${holes}`);
    expect(addresses).toEqual([0x850f70, 0x8c11cc, null, 8, 8, 16, 8]);
  });

  test("relocation adds its register, up to the limit", () => {
    expect(solve("relocation 14000, limit 1000; translate 346; translate 1000").addresses).toEqual([14346, null]);
    expect(run("relocation 0x4000; limit 1K; translate 0x3f").stdout).toContain("physical address 0x403F.");
  });

  test("base and limit pass only an access that lies wholly between them", () => {
    const reads = "read 300040; read 420939; read 300039; read 420940; read 4 bytes at 420938; write 420936 4";
    const { addresses } = solve(`base = 300040\nlimit = 120900\n${reads}`);
    expect(addresses).toEqual([300040, 420939, null, null, null, 420936]);
  });
});

describe("kmemu solve", () => {
  test.each([...heapKinds, "xinu", "pages", "slub"])("%s starts at 0, and frees what it gave", (kind) => {
    const { addresses, free } = solve("A = 40; free A; B = 4G", `--allocator ${kind}:size=32K`);
    expect(addresses).toEqual([0, null, null]);
    expect(free[0]).not.toMatch(/@0\b/);
  });

  test.each(["bitmap", "list", "implicit", "explicit", "segregated", "buddy", "xinu"])(
    "%s starts from holes",
    (kind) => {
      const { steps } = JSON.parse(run("A = 100; free A", `--allocator ${kind} --holes 64,512,256 --json`).stdout);
      expect(steps[1].free.map(({ size }) => size)).toEqual([64, 512, 256]);
    },
  );

  test("every spelling of a request and of a free means the same", () => {
    const requests = ["A = 100K", "a A 100k", "A: 100 KB", "A=100KiB", "char *A = malloc(100 * 1024);", "A 102,400"];
    requests.push("Request A 100 kb # big", "1. Process A requests 100K.", "allocate 100K for A", "A\t=\t0x19000");
    requests.push("A requests 100 K", "A = 100 * 2^10", "A = 102\u202f400");
    const frees = ["free A", "f A", "FREE(A);", "Release a", "A ends // done", "free(A, 100K)"];
    const lines = requests.map((request, index) => `${request}\r\n\r\n${frees[index % frees.length]}\r\n`);
    const { steps, free } = solve(`\ufeff${lines.join("")}`, "--allocator table:size=1.5M");
    expect(new Set(steps.map(({ name }) => name))).toEqual(new Set(["A"]));
    expect(free).toEqual(requests.flatMap(() => [`${1436 * K}@${100 * K}`, `${1536 * K}@0`]));
  });

  test.each([
    ["B = 1,5M", '"1,5M" is not one number'],
    ["B = 10 furlongs", "unknown unit"],
    ["B = -4", "is negative"],
    ["B = 1.500", "is not a whole number"],
    ["212,417", "may be one number or several"],
    ["B = 100, 200", "is not one number"],
    ["B =", "has no size"],
    ["what now", 'cannot read "what now"'],
    ["free B", 'no block is named "B"'],
    ["free A; free A", "A has been freed already"],
    ["A = 2", "A is allocated already"],
    ["translate 5", "set a register first"],
    ["buddy of 8 size 3", "a power of two"],
  ])("the bad line %s gets its number and its cause", (line, cause) => {
    const { status, stdout, stderr } = run(`A = 1\n\n${line}\n`);
    expect({ status, stdout }).toEqual({ status: 1, stdout: "" });
    expect(stderr).toContain("line 3: ");
    expect(stderr).toContain(cause);
  });

  test("a free out of a stack's order is an answer, and a resize moves the name along", () => {
    expect(run("A = 8; B = 8; free A", "--allocator stack").stdout).toContain("A cannot be freed yet.");
    const { addresses, free } = solve("A = 8; B = 8; A = realloc(A, 20); free A", "--allocator table:size=64");
    expect([addresses[2], free[3]]).toEqual([16, "8@0 48@16"]);
  });

  test("a list is several requests, frees or addresses", () => {
    const { steps } = solve("10, 20 30\nA = 1, B = 2, free A, B");
    expect(steps.map(({ name, address }) => `${name} ${address}`).join()).toBe(
      "P1 0,P2 10,P3 30,A 60,B 61,A null,B null",
    );
    const { addresses } = solve("relocation 100 limit 50\n5, 50\nlogical address 7\nread32 47");
    expect(addresses).toEqual([105, null, 107, null]);
  });

  test("holes are rounded up for a manager that rounds, with a note", () => {
    const { stdout, stderr } = run("", "--allocator xinu --holes 100,500");
    expect(stdout).toContain("Free: 608 (104 at 0, 504 at 112)");
    expect(stderr).toContain("rounded up");
  });

  test("holes with no unit take that of the requests, unless they could serve one as bytes", () => {
    expect(solve("A = 212K", "--holes 100,500").addresses).toEqual([101 * K]);
    expect(run("A = 2K", "--holes 100,500 --allocator table:size=1000").stdout).toContain("A does not fit");
    expect(run("A = 2K", "--holes 100,5000").stderr).toContain("the holes are in bytes");
  });

  test("holes in M lie at whole numbers of M, and a heap with headers says that it spoils an exact fit", () => {
    const holes = "--holes 10M,4M,20M,12M";
    expect(solve("12M; 10M", `--allocator table:fit=best ${holes}`).addresses).toEqual([37 * K * K, 0]);
    expect(run("12M", `--allocator list:fit=best ${holes}`).stderr).toContain("use table:fit=best");
  });

  test("base and bounds relocate, and a logical address under base and limit gets a hint", () => {
    const lines = "base 16KB, bounds 4KB; translate 0; translate 0xbb8 (decimal: 3000); translate 4400";
    expect(solve(lines).addresses).toEqual([16384, 19384, null]);
    expect(run("base 16KB; limit 4KB; translate 3000").stdout).toContain('write "relocation" for "base"');
    expect(run("relocation 100; translate 5").stdout).toContain("There is no limit");
  });

  test.each(["slub", "slab", "slob"])("%s shows its free pages as one run, and names no zone", (kind) => {
    const { stdout } = run("A = 100; B = 64K", `--allocator ${kind}:size=64K`);
    expect(stdout).toContain("Free: 60K (60K at 4K)");
    expect(stdout).not.toMatch(/NORMAL|zone/i);
  });

  test("a UTF-16 file is solved in its own units, and drawn as a page", () => {
    const folder = folderWith({ "hw.txt": Buffer.from("\ufeffA = 100K\r\nB = 240K\r\n", "utf16le") });
    const { stdout } = kmemu(["solve", "hw.txt", "--allocator", "xinu", "--html", "hw.html"], { cwd: folder });
    expect(stdout).toContain("cut 240K from the low end of the free block of 924K at 100K.");
    expect(readFileSync(join(folder, "hw.html"), "utf8")).toContain("B = 240K");
  });
});

test("a size under the exercise's unit is written in a smaller one", () => {
  const { stdout } = run("A = 128; B = 1.5K", "--allocator table:size=4K");
  expect(stdout).toContain("A: 128B at 0, B: 1.5K at 128B");
  expect(run("A = 1M", "--allocator table:size=1.25M").stdout).toContain("Free: 256K");
});
