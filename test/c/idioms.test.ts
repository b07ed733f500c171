import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { compile } from "kmemu/c";
import { describe, expect, test } from "vitest";
import { filesWith, runModule } from "./support.js";

const SOURCE = fileURLToPath(new URL("idioms.c", import.meta.url));
const HEADERS = fileURLToPath(new URL("../../c/include", import.meta.url));
const ZIG = fileURLToPath(
  new URL(`../../node_modules/@zigc/${process.platform}-${process.arch}/bin/zig`, import.meta.url),
);
const IDIOMS = [...readFileSync(SOURCE, "utf8").matchAll(/^\tIDIOM\((\w+)\),$/gm)].map(([, name]) => name);

/** As a user would build an object. */
function built(...flags) {
  const [object] = filesWith({ "idioms.o": "" });
  const [command, ...first] = process.env.KMEMU_CC ? [process.env.KMEMU_CC] : [ZIG, "clang"];
  const target = ["--target=riscv32-unknown-none-elf", "-march=rv32im", "-mno-relax", "-fno-strict-aliasing", "-w"];
  const kernel = ["-nostdinc", "-ffreestanding", `-I${HEADERS}`, "-D__KERNEL__", '-DKBUILD_MODNAME="idioms"'];
  execFileSync(command, [...first, ...target, ...kernel, ...flags, "-c", SOURCE, "-o", object]);
  return compile([object]);
}

const plain = compile([SOURCE]);

describe.each([
  ["as kmemu builds it", plain, {}],
  ["without debug", plain, { debug: false }],
  ["at -O2", built("-O2", "-g"), {}],
  ["at -O2 with a frame pointer", built("-O2", "-g", "-fno-omit-frame-pointer"), {}],
  ["with no debug information", built("-O0"), {}],
])("ordinary C, %s", (_, module, options) => {
  test.each(IDIOMS)("%s raises no alarm, and computes what it should", (idiom) => {
    const { reports, log } = runModule(module, { params: { idiom }, stacks: false, ...options });
    expect(reports.map(({ message }) => message)).toEqual([]);
    expect(log).toContain("gave 0");
  });
});
