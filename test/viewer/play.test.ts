import { boot, GFP_KERNEL } from "kmemu";
import { beforeEach, describe, expect, it, onTestFinished, vi } from "vitest";
import { PARAMETERS } from "../../viewer/play/allowed-calls.js";
import { EXAMPLES } from "../../viewer/play/examples.js";
import { fromFragment, toFragment } from "../../viewer/play/link.js";
import { runLines } from "../../viewer/play/run.js";
import { MANAGERS } from "../../viewer/play/setup.js";

const BOARD = { board: "xinu16", allocator: "slub", checker: true };

// With the clock stopped, a slow machine cannot cut a run short.
beforeEach(() => {
  vi.spyOn(Date, "now").mockReturnValue(0);
});

function answers(lines, setup = BOARD) {
  const { entries, data, refusal } = runLines(setup, lines);
  expect(refusal).toBeUndefined();
  return entries.map(({ step }) => data.calls[step].result);
}

describe("typed kernel calls", () => {
  it("are read as C, the monitor and the manual write them", () => {
    const address = `0x${boot().kmalloc(100, GFP_KERNEL).toString(16)}`;
    for (const line of [
      "char *p = kmalloc(100, GFP_KERNEL); // a buffer",
      "const p = k.kmalloc(0x64, GFP_KERNEL | __GFP_ZERO)",
      "p=kmalloc(4*(30-5),GFP_KERNEL)",
    ]) {
      expect(answers(["# comment", line, "", "p"])).toEqual([address, address]);
    }
    expect(answers(["1 + 2 * 3 | 8", "-2 + 1K"])).toEqual(["15", "1022"]);
  });

  it("reach a process's memory through runIn", () => {
    const lines = ['s = createAddressSpace("s")', "p = mmap(s, 4K, PROT_WRITE)", "runIn(s, write32(p, 7))"];
    expect(answers([...lines, "runIn(s, () => read32(p) + 1)"]).at(-1)).toBe("8");
  });

  it.each([
    ["kmalloc(8)", "Write kmalloc(size, gfp)"],
    ["kfree(q)", "Nothing is called q"],
    ["kmalloc(8, gfp_kernel)", "Did you mean GFP_KERNEL?"],
    ["kmalloc(8, GFP_KERNEL", 'Expected ")"'],
    ["kmalloc(8x, GFP_KERNEL)", "8x is not a number"],
    ["free p", "pick a manager"],
    ["*p = 1", "write32"],
    ["NULL = 1", "the kernel's own name"],
    ["toString()", "no call toString"],
    ["p.constructor", "no field constructor"],
    ["share()", "no call share"],
    ["vmalloc(17M)", "at most 16 MiB"],
    ["getmem(8) + nothing", "Nothing is called nothing"],
    ["(".repeat(200), "the line ends"],
    ["1".repeat(201), "200 characters"],
  ])("refuse %s with its cause, and are left as they were", (line, cause) => {
    const before = ["p = getmem(8)"];
    const { refusal, ...run } = runLines(BOARD, [...before, line, "getmem(8)"]);
    expect(refusal).toEqual({ index: 1, cause: expect.stringContaining(cause) });
    expect(run.data).toEqual(runLines(BOARD, before).data);
  });

  it.each([true, false])("answer any wrong argument with a report or a cause, with the checker %s", (checker) => {
    for (const [name, parameters] of PARAMETERS) {
      for (const argument of ["0", "-1", '"text"', "0x400000", "0xffffffffff"]) {
        const line = `${name}(${parameters.map(() => argument)})`;
        expect(runLines({ ...BOARD, checker }, [line]).refusal?.cause ?? "", line).not.toContain("cannot go on");
      }
    }
  });

  it("stop when there is more than the page can draw", () => {
    const { refusal } = runLines({ ...BOARD, checker: false }, Array(500).fill("vfree(vmalloc(4M))"));
    expect(refusal.cause).toContain("as much as the page can draw");
  });
});

it("runs every example to its end, with a bug only where it says so, and keeps it in a link", () => {
  for (const { title, setup, lines } of EXAMPLES) {
    const { entries, data } = runLines(setup, lines);
    expect(
      entries.map(({ line }) => line),
      title,
    ).toEqual(lines);
    expect(data.reports.length > 0, title).toBe(title.startsWith("Bugs"));
    expect(fromFragment(toFragment({ setup, lines, step: 1 }))).toEqual({ setup, lines, step: 1 });
  }
});

it("offers only options that each manager takes", () => {
  const values = { size: "1M", fit: "best", holes: "64K,128K", minBlock: "1K", blockSize: "4K" };
  for (const [manager, { options }] of MANAGERS) {
    const fields = new URLSearchParams([["manager", manager], ...options.map((name) => [name, values[name]])]);
    expect(answers(["A = 40", "free A"], fromFragment(`#${fields}`).setup)[0], manager).toMatch(/^\d/);
  }
});

it("bounds an exercise's work, however it is spelled", () => {
  const setupOf = (fields) => fromFragment(fields).setup;
  expect(runLines(setupOf("#manager=table"), Array(9).fill("1; 1 1;".repeat(28))).refusal.index).toBe(5);
  expect(answers(["A = 1M", "B = 1M"], setupOf("#manager=pool&size=512M"))).toEqual(["0", "32M"]);
  expect(() => runLines(setupOf("#manager=pool&size=512M&blockSize=8"), [])).toThrow("1024 blocks at most");
  expect(() => runLines(setupOf("#manager=table&size=1M,maxBlocks=9"), [])).toThrow("size must be a number");
});

it("starts no line once the time is up, and keeps those that ran", () => {
  Date.now.mockReturnValue(60_000).mockReturnValueOnce(0).mockReturnValueOnce(0);
  const { entries, refusal } = runLines(BOARD, ["getmem(8)", "getmem(8)"]);
  expect([entries.length, refusal]).toEqual([1, { index: 1, cause: expect.stringContaining("too long") }]);
});

it("boots where there is no SharedArrayBuffer, but cannot share", () => {
  vi.stubGlobal("SharedArrayBuffer", undefined);
  onTestFinished(() => vi.unstubAllGlobals());
  const k = boot({ board: { ...boot().board, cpus: 2, ram: 20 << 20 }, debug: false });
  const block = k.kmalloc(8, GFP_KERNEL);
  k.write32(block, 7);
  expect(k.read32(block)).toBe(7);
  expect(() => k.share()).toThrow("no SharedArrayBuffer");
});
