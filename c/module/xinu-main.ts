import { type Address, KiB } from "../../hal/units.js";
import type { CodeHost } from "../../kernel/boot/host.js";
import { ENOMEM, SYSERR } from "../../kernel/core/errno.js";
import type { Process, Wait } from "../../kernel/task/process.js";
import { BOOT_PRIORITY } from "../../kernel/task/scheduler.js";
import type { CodeCaller } from "../bindings/binding.js";

/** What Xinu gives its main process. */
const MAIN_STACK_BYTES = 64 * KiB;

/** A Xinu program's init: runs `main` as a process, and waits for it and for each that it has started. */
export function* runXinuMain({ kernel, core, scheduler }: CodeHost, code: CodeCaller, main: Address): Wait<number> {
  const { module } = core.context;
  const pid = kernel.create(() => code.call(main), MAIN_STACK_BYTES, BOOT_PRIORITY, "main");
  if (pid === SYSERR) return -ENOMEM;
  kernel.resume(pid);
  const nextOfItsOwn = (): Process | undefined =>
    [...scheduler.processes.values()].find((process) => process.module === module && process.state !== "suspended");
  for (let process = nextOfItsOwn(); process !== undefined; process = nextOfItsOwn()) yield* kernel.join(process.pid);
  return 0;
}
