import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { InputError } from "kmemu";
import { compile } from "kmemu/c";
import { afterEach, beforeEach, describe, expect, it, vi } from "vitest";
import { build } from "../../c/compiler/build.js";
import { readObject } from "../../c/object/elf.js";
import { LinkedImage } from "../../c/object/link.js";
import { seededRandom } from "../../kernel/core/random.js";
import { hasSystemClang, initResultOf, objectFrom, WORKOUT } from "./objects.js";
import { filesWith } from "./support.js";

afterEach(() => vi.unstubAllEnvs());

const imageOf = (files) => build(files, { kind: "module", name: "m" }, {}).image;
const named = (image, name) => image.variables.find((variable) => variable.name === name);

const DESCRIBED = `#include "helper.h"
typedef const struct { char tag; long long wide; } record;
int outer(short n, record *p) {
  char grid[3][5];
  record copy = *p;
  int varying[n];
  { enum { A } inner = A; return helper(inner); }
}
`;

for (const [title, compiler, isThere] of [
  ["the default compiler", "", true],
  ["the system's clang", "clang", hasSystemClang],
]) {
  describe.runIf(isThere)(`an object from ${title}`, () => {
    beforeEach(() => void vi.stubEnv("KMEMU_CC", compiler));

    it.each([
      "-O0 -mrelax -fcommon",
      "-O2 -g -mrelax -falign-functions=32 -funwind-tables",
      "-O2 -gdwarf-4 -mno-relax -mcmodel=medany -ffunction-sections -fdata-sections",
      "-Os -g -gz -fPIC",
    ])("runs when built with %s", (flags) => {
      expect(initResultOf(compile([objectFrom(WORKOUT, flags.split(" "))]))).toBe(0);
    });

    it.each(["-gdwarf-4 -mrelax", "-gdwarf-5 -mrelax", "-gdwarf-5 -mno-relax -ffunction-sections"])(
      "gives its lines and locals with %s",
      (flags) => {
        const helper = "static int helper(int x) { return x; }\n";
        const object = objectFrom(DESCRIBED, flags.split(" "), { "helper.h": helper });
        const image = imageOf([objectFrom("int first(void) { return 1; }"), object]);
        expect(image.functionAt(0)).toMatchObject({ name: "first", locals: [] });
        expect(image.lineAt(0)).toBeUndefined();

        const { code, frameRegister, locals } = image.functionAt(image.symbols.get("outer") + 8);
        const sizes = Object.fromEntries(locals.map(({ name, sizeBytes }) => [name, sizeBytes]));
        expect(sizes).toMatchObject({ n: 2, p: 4, grid: 15, copy: 16, inner: 4 });
        expect(sizes).not.toHaveProperty("varying");
        expect(frameRegister).toBe(8);
        expect(locals.every(({ frameOffset, sizeBytes }) => frameOffset + sizeBytes <= -8)).toBe(true);

        const lines = new Set();
        for (let offset = code.start; offset < code.end; offset += 4) lines.add(image.lineAt(offset).line);
        expect([...lines]).toEqual([3, 5, 6, 7, 8]);
        expect(image.lineAt(code.start).file).toBe(join(dirname(object), "own.c"));
        expect(image.lineAt(code.end)).toMatchObject({ file: join(dirname(object), "helper.h"), line: 1 });
        expect(image.functionAt(image.returnStub)).toBeUndefined();
      },
    );

    it.each(["-gdwarf-2", "-gdwarf-3", "-gdwarf-4", "-gdwarf-5"])("is known to be optimised with -O2 %s", (flag) => {
      const image = imageOf([objectFrom(WORKOUT, ["-O2", "-fno-omit-frame-pointer", flag])]);
      expect(image.functionAt(image.symbols.get("sum"))).toMatchObject({ frameRegister: 8, isOptimised: true });
    });

    it("is known to be optimised if it lists only its tail calls, as one from GCC may", () => {
      const [ALL_CALLS, ALL_TAIL_CALLS, FLAG_PRESENT] = [0x7a, 0x7c, 0x19];
      const bytes = Uint8Array.from(readFileSync(objectFrom(WORKOUT, ["-O2", "-gdwarf-5"])));
      const shapes = readObject("m.o", bytes).sections.find(({ name }) => name === ".debug_abbrev").bytes;
      for (const [at, byte] of shapes.entries()) {
        if (byte === ALL_CALLS && shapes[at + 1] === FLAG_PRESENT) shapes[at] = ALL_TAIL_CALLS;
      }
      const image = imageOf(filesWith({ "m.o": bytes }));
      expect(image.functionAt(image.symbols.get("sum")).isOptimised).toBe(true);
    });

    it("has a gap after each variable and string, but none within a table", () => {
      const record = (name, value) => `static const int ${name} __attribute__((used, section("table"))) = ${value};`;
      const image = imageOf(
        filesWith({
          "a.c": `int a = 1, b; const char c[3] = "c"; char *s = "one", *t = "two"; ${record("x", 1)} ${record("y", 2)}`,
          "b.c": `extern int a; int *end = &a + 1; int f(void) { static char kept[5]; return *kept; } ${record("z", 3)}`,
        }),
      );
      const table = image.section("table");
      const bytes = image.relocate(0xc0000000, () => undefined);
      expect([...new Int32Array(bytes.slice(table.start, table.end).buffer)]).toEqual([1, 2, 3]);

      const others = image.variables.filter(({ offset }) => offset < table.start || offset >= table.end);
      expect(others.map(({ name }) => name ?? "").sort()).toEqual(["", "", "a", "b", "c", "end", "kept", "s", "t"]);
      for (const [index, { offset, sizeBytes }] of others.entries()) {
        expect((others[index + 1]?.offset ?? image.sizeBytes) - offset - sizeBytes).toBeGreaterThanOrEqual(16);
      }
      expect(named(image, "c").offset).toBeGreaterThanOrEqual(image.textBytes);
      expect(named(image, "c").offset).toBeLessThan(image.readOnlyBytes);
      expect(named(image, "a").offset).toBeGreaterThanOrEqual(image.readOnlyBytes);
      expect(image.references).toContainEqual({ offset: named(image, "end").offset, variable: named(image, "a") });
      const inCode = image.references.filter(({ offset }) => offset < image.textBytes);
      expect(inCode.map(({ variable }) => variable)).toEqual([named(image, "kept")]);
    });
  });
}

describe("linking", () => {
  it("prefers a real definition to a weak or common one, and gives common ones the largest size", () => {
    const first = objectFrom(
      `__attribute__((weak)) int pick(void) { return 1; }
      int shared[1], settled;
      static int own = 100;
      int init_module(void) { return -(pick() + settled + own++); }`,
      ["-fcommon"],
    );
    const second = objectFrom("static int own = 2; int pick(void) { return own++; } int shared[9], settled = 30;", [
      "-fcommon",
    ]);
    expect(initResultOf(compile([first, second]))).toBe(-132);
    expect(initResultOf(compile([second, first]))).toBe(-132);
    expect(named(imageOf([first, second]), "shared").sizeBytes).toBe(36);
  });

  it("lists each name that is defined twice, with its files", () => {
    const [a, b] = filesWith({ "a.c": "int n; void f(void) {}", "b.c": "int n; void f(void) {}" });
    expect(() => compile([a, b])).toThrow(`  f, in ${a} and ${b}\n  n, in ${a} and ${b}\n`);
  });

  it("leads an import to its provider or else its stub, at any base", () => {
    const image = imageOf(filesWith({ "m.c": "void f(void), g(void); void *both[] = { f, g };" }));
    for (const base of [0x1000, 0xf0000000]) {
      const view = new DataView(image.relocate(base, (name) => (name === "f" ? 0x1234 : undefined)).buffer);
      const wordAt = (offset) => view.getUint32(offset, true);
      const both = image.symbols.get("both");
      expect([wordAt(both), wordAt(both + 4)]).toEqual([0x1234, base + image.imports.get("g")]);
      expect([wordAt(image.imports.get("g")), wordAt(image.returnStub)]).toEqual([0x73, 0x73]);
    }
  });

  it.each([
    ["_Thread_local int n;", "uses thread-local variables"],
    ["__attribute__((constructor)) void early(void) {}", "has constructor or destructor functions"],
    ["char vast[1 << 30];", "more than 256 MiB"],
  ])("refuses %s", (source, message) => {
    expect(() => compile(filesWith({ "m.c": source }))).toThrow(message);
  });
});

describe("a foreign object", () => {
  it.each([
    ["--target=riscv64-unknown-elf -march=rv64im -mabi=lp64", "is for 64-bit RISC-V"],
    ["-march=rv32imc", "uses compressed instructions"],
    ["-march=rv32imfd -mabi=ilp32d", "uses a hard-float ABI"],
    ["-flto", "is LLVM bitcode"],
  ])("built with %s is refused", (flags, message) => {
    const object = objectFrom("int n;", flags.split(" "));
    expect(() => compile([object])).toThrow(`${object} ${message}`);
  });

  it("is told for what it is, with how to build a right one", () => {
    const good = readFileSync(objectFrom("int n;"));
    const withByte = (offset, value) => Uint8Array.from(good).fill(value, offset, offset + 1);
    for (const [contents, message] of [
      ["", "is empty"],
      ["int main;", "is not an ELF object file"],
      ["!<arch>\nm.o/", "is an archive"],
      [withByte(18, 62), "is for x86-64"],
      [withByte(16, 2), "is a linked executable"],
      [withByte(5, 2), "is big-endian"],
    ]) {
      expect(() => compile(filesWith({ "m.o": contents }))).toThrow(new RegExp(`m\\.o ${message}.*-march=rv32im`));
    }
    expect(() => compile(filesWith({ "m.o": good.subarray(0, -9) }))).toThrow(/m\.o is damaged: .* is cut short/);
  });
});

describe("a damaged object", () => {
  const ROUNDS = 500;

  function isAccepted(bytes, label) {
    try {
      const image = new LinkedImage([readObject("m.o", bytes)], 16);
      image.readDebugInformation();
      expect(image.relocate(0x10000, () => undefined).length, label).toBe(image.sizeBytes);
      return true;
    } catch (error) {
      expect(error, label).toBeInstanceOf(InputError);
      return false;
    }
  }

  it.each(["-O0 -gdwarf-5 -fcommon", "-O2 -gdwarf-4 -fPIC -mrelax"])("built with %s links, or is refused", (flags) => {
    const good = Uint8Array.from(readFileSync(objectFrom(WORKOUT, flags.split(" "))));
    const sections = readObject("m.o", good).sections.filter(({ bytes }) => bytes?.length > 0);
    // Each part is as likely to be hit as any other, however small it is.
    const parts = [
      good.subarray(0, 52),
      good.subarray(new DataView(good.buffer).getUint32(32, true)),
      ...sections.filter(({ isLoaded }) => !isLoaded).map(({ bytes }) => bytes),
    ];
    let accepted = 0;
    for (let seed = 1; seed <= ROUNDS; seed++) {
      const random = seededRandom(seed);
      const below = (limit) => Math.floor(random() * limit);
      const bytes = good.slice();
      for (let left = 1 + below(3); left > 0; left--) {
        const part = parts[below(parts.length)];
        const at = part.byteOffset + below(part.length);
        bytes.fill([0, 0x80, 0xff, below(256)][below(4)], at, at + [1, 1, 4, 12][below(4)]);
      }
      if (isAccepted(bytes, `seed ${seed}`)) accepted++;
    }
    expect(accepted).toBeGreaterThan(ROUNDS / 10);
    expect(accepted).toBeLessThan(ROUNDS - ROUNDS / 10);
    for (let length = 0; length < good.length; length += 97) {
      expect(isAccepted(good.subarray(0, length), `cut to ${length} bytes`)).toBe(false);
    }
  });
});
