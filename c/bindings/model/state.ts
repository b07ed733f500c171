// What the bindings of the driver model share: the tree of /sys, and memory of the kernel's own.
import { type Address, NULL } from "../../../hal/units.js";
import type { CodeHost } from "../../../kernel/boot/host.js";
import { GFP_KERNEL } from "../../../kernel/core/gfp.js";
import { mountOf } from "../../../kernel/model/file-entry.js";
import { SysfsTree } from "../../../kernel/model/sysfs-tree.js";
import type { Wait } from "../../../kernel/task/process.js";
import { bytesOf } from "../base/bytes.js";
import type { HostCall } from "../binding.js";
import * as memory from "../files/kernel-memory.js";

function makeSysfs(host: CodeHost): SysfsTree {
  const { core, kernel } = host;
  const { gate, context, transfers, machine } = core;

  function allocate(sizeBytes: number, label: string, contents: "written" | "unwritten"): Address {
    if (contents === "written") return memory.allocateRecord(host, sizeBytes, label);
    const record = core.objects.kmalloc(sizeBytes, GFP_KERNEL);
    if (record !== NULL) gate.observer?.allocated("record", record, sizeBytes, contents, { label, isKernels: true });
    return record;
  }

  const sysfs = new SysfsTree({
    gate,
    context,
    scheduler: host.scheduler,
    clock: machine.clock,
    transfers,
    occupy: (address, tenant) => memory.occupy(host, address, tenant),
    allocate,
    free: (address) => memory.freeRecord(host, address),
    releaseManaged: (dev) => kernel.device_release_driver(dev),
    copyToUser: (to, from, sizeBytes) => kernel.copy_to_user(to, from, sizeBytes),
    copyFromUser: (to, from, sizeBytes) => kernel.copy_from_user(to, from, sizeBytes),
  });
  host.files.mounts.push(mountOf(sysfs.root));
  return sysfs;
}

export function sysfsOf(c: HostCall): SysfsTree {
  return c.state(makeSysfs);
}

/** Zeroed memory that is no leak by itself, and that no sweep fails. Gives `NULL` if there is none. */
export function allocateRecord(c: HostCall, noun: string, sizeBytes: number): Address {
  return memory.allocateRecord(c.host, sizeBytes, `a ${noun}`);
}

/** A record that holds a string. */
export function allocateText(c: HostCall, text: string): Address {
  const record = allocateRecord(c, "name", text.length + 1);
  if (record !== NULL) c.host.core.transfers.write(record, bytesOf(`${text}\0`));
  return record;
}

export function freeRecord(c: HostCall, record: Address): void {
  if (record !== NULL) memory.freeRecord(c.host, record);
}

/** Enters a call that allocates. Returns true if a sweep fails it. */
export function failsOnEntry(c: HostCall): boolean {
  const { gate } = c.host.core;
  gate.enterReclaiming(callName(c));
  return gate.injectsFault(callName(c));
}

/** The call as its caller wrote it. */
export function callName(c: HostCall): string {
  return c.name.replace(/^__kmemu_/, "");
}

/** Calls a driver's function for its result. What it takes is its module's, whoever has led to the call. */
export function* callDriver(c: HostCall, fn: Address, ...args: number[]): Wait<number> {
  const { modules } = c.host;
  return (yield* modules.runAs(modules.at(fn), c.code.callForStatus(fn, ...args))) | 0;
}

/** Reports what Linux warns of with a backtrace, and goes on. */
export function warn(c: HostCall, summary: string, cure: string): void {
  c.host.core.gate.reports.add({ kind: "bad-argument", summary: `${callName(c)}: ${summary}`, cure });
}
