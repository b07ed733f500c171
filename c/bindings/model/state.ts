// What the bindings of the driver model share: the tree of /sys, and memory of the kernel's own.
import { type Address, NULL } from "../../../hal/units.js";
import type { CodeHost } from "../../../kernel/boot/host.js";
import type { Tenant } from "../../../kernel/core/observer.js";
import { SysfsTree } from "../../../kernel/model/sysfs-tree.js";
import { bytesOf } from "../base/bytes.js";
import type { HostCall } from "../binding.js";
import * as memory from "../files/kernel-memory.js";

function makeSysfs({ core, kernel }: CodeHost): SysfsTree {
  const { gate, context, transfers, machine, checker } = core;

  function occupy(address: Address, tenant: Tenant): () => void {
    if (gate.observer === null) return () => {};
    const physical = machine.mmu.translate(address, 1, false);
    // What a module leaves registered in its own variables is reported as its leak.
    if (checker?.blocks.liveAt(physical)?.kind === "module") return () => {};
    return gate.observer.occupied(physical, tenant);
  }

  return new SysfsTree({
    gate,
    context,
    transfers,
    occupy,
    releaseManaged: (dev) => kernel.device_release_driver(dev),
  });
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
