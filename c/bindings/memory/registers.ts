// <linux/io.h> and <asm/barrier.h>.
import { type Address, WORD_BYTES } from "../../../hal/units.js";
import { registerLocator } from "../../../kernel/access/registers.js";
import { type Binding, type BindingTable, bind, type HostCall } from "../binding.js";

const READS = ["readb", "readw", "readl", "ioread8", "ioread16", "ioread32"] as const;
const WRITES = ["writeb", "writew", "writel", "iowrite8", "iowrite16", "iowrite32"] as const;
const BARRIERS = ["mb", "rmb", "wmb", "dma_rmb", "dma_wmb", "smp_mb", "smp_rmb", "smp_wmb"] as const;

function bindEach<Name extends string>(names: readonly Name[], make: (name: Name) => Binding): BindingTable {
  return Object.fromEntries(names.map((name) => [name, make(name)]));
}

/** Where a 64-bit access lands, if the device there takes it whole. Otherwise null. */
function locateWide(c: HostCall, address: Address, isWrite: boolean): Address | null {
  const { gate, machine, trace } = c.host.core;
  trace.emit?.({ type: "machine-access", address, isWrite });
  gate.enter();
  const physical = registerLocator(gate, machine.mmu)(c.name, address, 2 * WORD_BYTES);
  return machine.bus.isWide(physical) ? physical : null;
}

function readq(c: HostCall, address: Address): bigint {
  const { k } = c;
  const physical = locateWide(c, address, false);
  if (physical !== null) {
    const value = c.host.core.machine.bus.readWide(physical);
    c.host.core.trace.emit?.({ type: "wide-read", address, value });
    return value;
  }
  const low = BigInt(k.readl(address));
  return (BigInt(k.readl(address + WORD_BYTES)) << 32n) | low;
}

function writeq(c: HostCall, value: bigint, address: Address): void {
  const { k } = c;
  const physical = locateWide(c, address, true);
  if (physical !== null) {
    c.host.core.gate.observer?.dma.writingRegister(physical);
    c.host.core.machine.bus.writeWide(physical, value);
    c.host.core.trace.emit?.({ type: "wide-write", address });
    return;
  }
  k.writel(Number(BigInt.asUintN(32, value)), address);
  k.writel(Number(value >> 32n), address + WORD_BYTES);
}

/** Cuts a range of registers into accesses: whole words where it can, and bytes at its ends. */
function eachAccess(start: Address, sizeBytes: number, visit: (offset: number, width: number) => void): void {
  for (let offset = 0; offset < sizeBytes; ) {
    const width = (start + offset) % WORD_BYTES === 0 && sizeBytes - offset >= WORD_BYTES ? WORD_BYTES : 1;
    visit(offset, width);
    offset += width;
  }
}

function copyFrom(c: HostCall, to: Address, from: Address, sizeBytes: number): void {
  c.reach(to, sizeBytes, "write");
  eachAccess(from, sizeBytes, (offset, width) => {
    if (width === 1) c.k.write8(to + offset, c.k.readb(from + offset));
    else c.k.write32(to + offset, c.k.readl(from + offset));
  });
}

function copyTo(c: HostCall, to: Address, from: Address, sizeBytes: number): void {
  c.reach(from, sizeBytes, "read");
  eachAccess(to, sizeBytes, (offset, width) => {
    if (width === 1) c.k.writeb(c.k.read8(from + offset), to + offset);
    else c.k.writel(c.k.read32(from + offset), to + offset);
  });
}

function fill({ k }: HostCall, to: Address, value: number, sizeBytes: number): void {
  const byte = value & 0xff;
  eachAccess(to, sizeBytes, (offset, width) => {
    if (width === 1) k.writeb(byte, to + offset);
    else k.writel(byte * 0x01010101, to + offset);
  });
}

export const REGISTER_BINDINGS: BindingTable = {
  ...bindEach(READS, (name) => bind("uint", ["ptr"], (c, address) => c.k[name](address))),
  ...bindEach(WRITES, (name) => bind("void", ["uint", "ptr"], (c, value, address) => c.k[name](value, address))),
  ...bindEach(BARRIERS, (name) => bind("void", [], (c) => c.k[name]())),
  readq: bind("u64", ["ptr"], readq),
  writeq: bind("void", ["u64", "ptr"], writeq),
  memcpy_fromio: bind("void", ["ptr", "ptr", "uint"], copyFrom),
  memcpy_toio: bind("void", ["ptr", "ptr", "uint"], copyTo),
  memset_io: bind("void", ["ptr", "int", "uint"], fill),
  ioremap: bind("ptr", ["uint", "uint"], (c, physical, size) => c.k.ioremap(physical, size)),
  iounmap: bind("void", ["opaque"], (c, address) => c.k.iounmap(address)),
};
