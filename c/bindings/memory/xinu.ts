// <xinu.h>, which gives each call the prefix `xinu_`.
import type { Address } from "../../../hal/units.js";
import { OK, SYSERR } from "../../../kernel/core/errno.js";
import type { Wait } from "../../../kernel/task/process.js";
import { ARGUMENT_REGISTERS } from "../../run/convention.js";
import { writeString } from "../base/bytes.js";
import { type Dialect, formatText, pad } from "../base/format.js";
import { KERNEL_DIALECT } from "../base/kernel-formats.js";
import { continueMessage } from "../base/printk.js";
import { type BindingTable, bind, type HostCall, variadic } from "../binding.js";
import { resume, stoppingIfSuspended, XINU_PROCESS_BINDINGS } from "./xinu-processes.js";

/** printk's formats, and `%b` for a word in binary. */
const XINU_DIALECT: Dialect = {
  ...KERNEL_DIALECT,
  other(c, conversion, args) {
    const { type, flags, width = 0 } = conversion;
    if (type !== "b") return KERNEL_DIALECT.other(c, conversion, args);
    const digits = args.nextWord().toString(2);
    return flags.includes("0") && !flags.includes("-") ? digits.padStart(width, "0") : pad(digits, conversion);
  },
};

function xinuFormat(c: HostCall, format: Address): string {
  return formatText(c, format, c.rest(), XINU_DIALECT);
}

/** C has `(char *)SYSERR` as all ones, and the kernel has it as -1. */
function orSyserr(pointer: Address): Address {
  return (pointer | 0) === SYSERR ? SYSERR : pointer;
}

function create(
  c: HostCall,
  body: Address,
  stackBytes: number,
  priority: number,
  name: Address,
  count: number,
): number {
  if (count > ARGUMENT_REGISTERS)
    c.raise(
      "unsupported",
      `create: a process takes ${ARGUMENT_REGISTERS} arguments at most, not ${count}`,
      "Pass a pointer to a struct.",
    );
  const { code } = c;
  const rest = c.rest();
  const args = Array.from({ length: count }, () => rest.nextWord());
  return c.k.create(() => code.call(body, ...args), stackBytes, priority, c.string(name));
}

function* yieldCpu(c: HostCall): Wait<number> {
  yield* c.k.schedule();
  return OK;
}

function print(c: HostCall, text: string, result: number): number {
  continueMessage(c, text);
  return result;
}

const CALLS: BindingTable = {
  ...XINU_PROCESS_BINDINGS,

  xinu_getmem: bind("block", ["uint"], (c, size) => c.k.getmem(size)),
  xinu_freemem: bind("int", ["ptr", "uint"], (c, block, size) => c.k.freemem(orSyserr(block), size)),
  xinu_getstk: bind("block", ["uint"], (c, size) => c.k.getstk(size)),
  xinu_freestk: bind("int", ["ptr", "uint"], (c, top, size) => c.k.freestk(orSyserr(top), size)),
  xinu_minheap: bind("ptr", [], (c) => c.k.minheap),
  xinu_maxheap: bind("ptr", [], (c) => c.k.maxheap),
  xinu_etext: bind("ptr", [], (c) => c.k.etext),
  xinu_edata: bind("ptr", [], (c) => c.k.edata),
  xinu_ebss: bind("ptr", [], (c) => c.k.end),

  xinu_mkbufpool: bind("int", ["int", "int"], (c, size, count) => c.k.mkbufpool(size, count)),
  xinu_getbuf: bind("block", ["int"], (c, pool) => c.k.getbuf(pool)),
  xinu_freebuf: bind("int", ["ptr"], (c, buffer) => c.k.freebuf(orSyserr(buffer))),

  xinu_create: variadic(bind("int", ["ptr", "uint", "int", "ptr", "uint"], create)),
  xinu_resume: bind("int", ["int"], resume),
  xinu_kill: bind("int", ["int"], (c, pid) => c.k.kill(pid)),
  xinu_getpid: bind("int", [], (c) => c.k.getpid()),
  xinu_sleep: bind("int", ["int"], (c, seconds) => c.k.sleep(seconds)),
  xinu_sleepms: bind("int", ["int"], (c, ms) => c.k.sleepms(ms)),
  xinu_yield: bind("int", [], yieldCpu),

  xinu_semcreate: bind("int", ["int"], (c, count) => c.k.semcreate(count)),
  xinu_semdelete: bind("int", ["int"], (c, semaphore) => c.k.semdelete(semaphore)),
  xinu_semcount: bind("int", ["int"], (c, semaphore) => c.k.semcount(semaphore)),
  xinu_wait: bind("int", ["int"], (c, semaphore) => c.k.wait(semaphore)),
  xinu_signal: bind("int", ["int"], (c, semaphore) => c.k.signal(semaphore)),

  xinu_disable: bind("uint", [], (c) => c.k.disable()),
  xinu_restore: bind("void", ["uint"], (c, mask) => c.k.restore(mask)),

  xinu_kprintf: variadic(bind("int", ["ptr"], (c, format) => print(c, xinuFormat(c, format), OK))),
  xinu_sprintf: variadic(bind("int", ["ptr", "ptr"], (c, to, format) => writeString(c, to, xinuFormat(c, format)))),
  xinu_printf: variadic(bind("int", ["ptr"], (c, format) => print(c, xinuFormat(c, format), 0))),
  xinu_kputc: bind("int", ["uint"], (c, character) => print(c, String.fromCharCode(character), OK)),
};

export const XINU_BINDINGS: BindingTable = Object.fromEntries(
  Object.entries(CALLS).map(([name, binding]) => [name, stoppingIfSuspended(binding)]),
);
