// The copies between a driver and a process that all of <linux/uaccess.h> comes down to, and what is checked of them.
import { plural } from "../../../hal/format.js";
import { type Address, PAGE_OFFSET_MASK, PAGE_SIZE } from "../../../hal/units.js";
import type { Process } from "../../../kernel/task/process.js";
import type { HostCall } from "../binding.js";

/** How many times each task has called `pagefault_disable`, and not yet `pagefault_enable`. */
function makeDepths(): WeakMap<Process, number> {
  return new WeakMap();
}

export function arePageFaultsDisabled(c: HostCall): boolean {
  return (c.state(makeDepths).get(c.host.scheduler.current) ?? 0) > 0;
}

export function changePageFaultDepth(c: HostCall, change: number): void {
  const [depths, process] = [c.state(makeDepths), c.host.scheduler.current];
  const depth = (depths.get(process) ?? 0) + change;
  if (depth < 0) c.raise("irq-imbalance", `${c.name}: page faults are not disabled`, "Pair it with pagefault_disable.");
  depths.set(process, depth);
}

/** A read or a write has only the bytes that its count gives it. What lies behind them is the process's other data. */
export function checkCount(c: HostCall, user: Address, sizeBytes: number, isWrite: boolean): void {
  const call = c.host.files.calls.current;
  if (call?.buffer === undefined || c.host.core.checker === null || sizeBytes === 0) return;
  // A copy the other way is through a pointer that the process has passed, which may well lie just behind the buffer.
  if (isWrite !== (call.name === "read")) return;
  const { start, end } = call.buffer;
  if (user < start || user > end || user + sizeBytes <= end) return;
  const name = c.name.replace(/^__kmemu_/, "");
  const excess = plural(user + sizeBytes - end, "byte");
  const summary = `${name} goes ${excess} past the process's buffer, in a ${call.name} of ${plural(end - start, "byte")} from ${call.path}`;
  const finding = {
    kind: "out-of-bounds",
    summary,
    cure: `Copy no more than the count that ${call.name} is given.`,
  } as const;
  if (isWrite) c.host.core.gate.reports.throw(finding);
  c.host.core.gate.reports.hazard({ ...finding, rule: "copy-past-count" });
}

/** Copies as far as the process's pages are in RAM, and so never sleeps. Gives how many bytes are left. */
function copyResident(c: HostCall, user: Address, kernel: Address, sizeBytes: number, isWrite: boolean): number {
  const { gate, transfers, machine } = c.host.core;
  const { mmu } = machine;
  gate.enter();
  let done = 0;
  while (done < sizeBytes) {
    const [there, here] = [user + done, kernel + done];
    const length = Math.min(sizeBytes - done, PAGE_SIZE - (there & PAGE_OFFSET_MASK));
    if ([there, there + length - 1].some((byte) => mmu.explain(byte, isWrite, mmu.registers).physical === null)) break;
    if (isWrite) {
      const bytes = transfers.read(here, length);
      mmu.inMode(true, () => transfers.write(there, bytes));
    } else
      transfers.write(
        here,
        mmu.inMode(true, () => transfers.read(there, length, "copy")),
      );
    done += length;
  }
  return sizeBytes - done;
}

/** `mayBeAtomic` is for the `_inatomic` forms. */
function mustNotSleep(c: HostCall, mayBeAtomic: boolean): boolean {
  return arePageFaultsDisabled(c) || (mayBeAtomic && c.host.core.context.atomicReason !== null);
}

export function copyTo(c: HostCall, to: Address, from: Address, sizeBytes: number, mayBeAtomic = false): number {
  c.reach(from, sizeBytes, "read");
  checkCount(c, to, sizeBytes, true);
  return mustNotSleep(c, mayBeAtomic)
    ? copyResident(c, to, from, sizeBytes, true)
    : c.k.copy_to_user(to, from, sizeBytes);
}

export function copyFrom(c: HostCall, to: Address, from: Address, sizeBytes: number, mayBeAtomic = false): number {
  c.reach(to, sizeBytes, "write");
  checkCount(c, from, sizeBytes, false);
  if (!mustNotSleep(c, mayBeAtomic)) return c.k.copy_from_user(to, from, sizeBytes);
  const left = copyResident(c, from, to, sizeBytes, false);
  if (!mayBeAtomic) c.host.core.transfers.fill(to + sizeBytes - left, 0, left);
  return left;
}
