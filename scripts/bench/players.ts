// The command for each player. Those in C are built here, and are `null` on a host that lacks their tools.
import { execFileSync, spawnSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import type { CASES } from "./cases.js";
import { C_ROUNDS, C_WORKLOAD } from "./checked-c.js";
import type { Command } from "./contest.js";
import type { Workload } from "./workload.js";

const RISCV_FLAGS = ["--target=riscv32-unknown-none-elf", "-march=rv32im", "-mabi=ilp32", "-mno-relax"];

const beside = (name: string): string => fileURLToPath(new URL(name, import.meta.url));

function has(...tools: string[]): boolean {
  return tools.every((tool) => spawnSync(tool, ["--version"]).status === 0);
}

export function inNode<Name extends keyof typeof CASES>(
  name: Name,
  ...args: Parameters<(typeof CASES)[Name]>
): Command {
  return [process.execPath, beside("run-case.js"), JSON.stringify([name, ...args])];
}

export function glibc(name: string, workload: Workload): Command | null {
  if (!has("cc")) return null;
  execFileSync("cc", ["-O2", "-o", beside("glibc"), "scripts/bench/glibc.c"]);
  const calls = beside(`${name}.calls`);
  writeFileSync(calls, workload);
  return [beside("glibc"), calls];
}

export function memcheck(): Command | null {
  if (!has("cc", "valgrind")) return null;
  const program = beside("checked");
  execFileSync("cc", ["-O0", "-g", `-DROUNDS=${C_ROUNDS}`, "-o", program, C_WORKLOAD]);
  return ["valgrind", "--quiet", "--tool=memcheck", program];
}

export function qemu(): Command | null {
  if (!has("clang", "ld.lld", "qemu-riscv32")) return null;
  const program = beside("checked-riscv");
  const object = `${program}.o`;
  const flags = [...RISCV_FLAGS, "-ffreestanding", "-O0", `-DROUNDS=${C_ROUNDS}`];
  execFileSync("clang", [...flags, "-c", "-o", object, C_WORKLOAD]);
  execFileSync("ld.lld", ["-o", program, object]);
  return ["qemu-riscv32", program];
}
