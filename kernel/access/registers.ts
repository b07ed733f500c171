import { IOREMAP_END, IOREMAP_START, MMIO_START } from "../../hal/address-map.js";
import type { Bus } from "../../hal/bus.js";
import type { RegisterSize } from "../../hal/device.js";
import { hex } from "../../hal/format.js";
import type { Mmu } from "../../hal/mmu.js";
import { type Address, PAGE_SIZE, type PhysicalAddress } from "../../hal/units.js";
import { SYSERR } from "../core/errno.js";
import type { Gate } from "../core/gate.js";

/** Device registers, at `dev.mmio` or what `ioremap` returned, plus an offset. As in Linux, a write's value comes first. */
export interface RegisterCalls {
  /** Reads 8 bits of a device register. */
  readb(address: Address): number;
  /** Reads 16 bits of a device register. */
  readw(address: Address): number;
  /** Reads 32 bits of a device register. */
  readl(address: Address): number;
  /** Writes 8 bits of a device register. */
  writeb(value: number, address: Address): void;
  /** Writes 16 bits of a device register. */
  writew(value: number, address: Address): void;
  /** Writes 32 bits of a device register. As in Linux, the value comes first. */
  writel(value: number, address: Address): void;
  /** The same as `readb`. */
  ioread8(address: Address): number;
  /** The same as `readw`. */
  ioread16(address: Address): number;
  /** The same as `readl`. */
  ioread32(address: Address): number;
  /** The same as `writeb`. */
  iowrite8(value: number, address: Address): void;
  /** The same as `writew`. */
  iowrite16(value: number, address: Address): void;
  /** The same as `writel`. */
  iowrite32(value: number, address: Address): void;
}

/** Leads from the address that `call` was given to that of the register. */
type Locate = (call: string, address: Address, sizeBytes: number) => PhysicalAddress;

export function registerLocator(gate: Gate, mmu: Mmu): Locate {
  function locate(call: string, address: Address, sizeBytes: number): PhysicalAddress {
    if (address !== SYSERR) gate.requireCount(call, "address", address);
    mmu.requireKernelMode("touch device registers");
    if (address >= IOREMAP_START) return throughWindow(call, address, sizeBytes);
    if (address >= MMIO_START) return address;
    const kind = address < PAGE_SIZE ? "null-dereference" : "bad-argument";
    const base = gate.machineCall?.isRunning ? "what ioremap or pci_iomap gave," : "dev.mmio";
    return gate.raise(kind, `${call}: ${hex(address)} is not a device register; use ${base} plus an offset`);
  }

  function throughWindow(call: string, address: Address, sizeBytes: number): PhysicalAddress {
    const window = mmu.ioWindows.near(address);
    // The bus will say that nothing answers.
    if (window === undefined) return address;
    const offset = address - window.address;
    if (window.isOpen && offset >= 0 && offset + sizeBytes <= window.sizeBytes) return window.physical + offset;
    const what = `${call} at offset ${offset} of the ${window.sizeBytes} bytes that ioremap mapped at ${hex(window.address)}`;
    if (window.isOpen) {
      const cure = "Check the register's offset, or map more of the device.";
      return gate.reports.throw({ kind: "out-of-bounds", summary: `${what}: that is outside them`, address, cure });
    }
    const cure = "Call iounmap last, once no handler, timer or work can touch the device.";
    return gate.reports.throw({ kind: "use-after-free", summary: `${what}: they have been unmapped`, address, cure });
  }

  return locate;
}

export function registerCalls(gate: Gate, mmu: Mmu, bus: Bus): RegisterCalls {
  const locate = registerLocator(gate, mmu);

  function read(call: string, sizeBytes: RegisterSize, address: Address): number {
    gate.cpu.step();
    return bus.readRegister(locate(call, address, sizeBytes), sizeBytes);
  }

  function write(call: string, sizeBytes: RegisterSize, value: number, address: Address): void {
    gate.cpu.step();
    if (!Number.isInteger(value)) gate.refuse(call, "value", "a whole number", value);
    if (address < MMIO_START && value >= MMIO_START && value < IOREMAP_END) {
      const summary = `${call}: ${hex(address)} is not a device register (${call} takes the value first, then the address)`;
      gate.raise("bad-argument", summary);
    }
    const physical = locate(call, address, sizeBytes);
    gate.observer?.dma.writingRegister(physical);
    bus.writeRegister(physical, value, sizeBytes);
  }

  return {
    readb: (address) => read("readb", 1, address),
    readw: (address) => read("readw", 2, address),
    readl: (address) => read("readl", 4, address),
    writeb: (value, address) => write("writeb", 1, value, address),
    writew: (value, address) => write("writew", 2, value, address),
    writel: (value, address) => write("writel", 4, value, address),
    ioread8: (address) => read("ioread8", 1, address),
    ioread16: (address) => read("ioread16", 2, address),
    ioread32: (address) => read("ioread32", 4, address),
    iowrite8: (value, address) => write("iowrite8", 1, value, address),
    iowrite16: (value, address) => write("iowrite16", 2, value, address),
    iowrite32: (value, address) => write("iowrite32", 4, value, address),
  };
}
