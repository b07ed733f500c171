import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { compile } from "kmemu/c";
import { filesWith } from "./support.js";

export const SOURCE = fileURLToPath(new URL("idioms.c", import.meta.url));
const HEADERS = fileURLToPath(new URL("../../c/include", import.meta.url));
const ZIG = fileURLToPath(
  new URL(`../../node_modules/@zigc/${process.platform}-${process.arch}/bin/zig`, import.meta.url),
);
export const IDIOMS = [...readFileSync(SOURCE, "utf8").matchAll(/^\tIDIOM\((\w+)\),$/gm)].map(([, name]) => name);

/** As a user would build an object. */
export function built(...flags) {
  const [object] = filesWith({ "idioms.o": "" });
  const [command, ...first] = process.env.KMEMU_CC ? [process.env.KMEMU_CC] : [ZIG, "clang"];
  const target = ["--target=riscv32-unknown-none-elf", "-march=rv32im", "-mno-relax", "-fno-strict-aliasing", "-w"];
  const kernel = ["-nostdinc", "-ffreestanding", `-I${HEADERS}`, "-D__KERNEL__", '-DKBUILD_MODNAME="idioms"'];
  execFileSync(command, [...first, ...target, ...kernel, ...flags, "-c", SOURCE, "-o", object]);
  return compile([object]);
}
