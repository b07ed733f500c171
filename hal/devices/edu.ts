// QEMU's edu, the teaching device: a factorial unit, and a DMA engine with a buffer of its own.
// docs/devices/edu.md is its register sheet.
import { TICKS_PER_MS } from "../clock.js";
import { type Device, type DeviceHost, DMA_BIT_MASK, type PciSpec, WIDE, type WideRegisters } from "../device.js";
import { hex } from "../format.js";
import { type PciFunction, pciFunctionOf } from "../pci/function.js";
import { MiB } from "../units.js";

/** The edu device's ids, register offsets, bits and limits. */
export const EDU = {
  VENDOR_ID: 0x1234,
  DEVICE_ID: 0x11e8,

  ID: 0x00,
  LIVENESS: 0x04,
  FACTORIAL: 0x08,
  STATUS: 0x20,
  IRQ_STATUS: 0x24,
  IRQ_RAISE: 0x60,
  IRQ_ACK: 0x64,
  DMA_SOURCE: 0x80,
  DMA_DESTINATION: 0x88,
  DMA_COUNT: 0x90,
  DMA_COMMAND: 0x98,

  STATUS_BUSY: 0x01,
  STATUS_IRQ: 0x80,

  IRQ_FACTORIAL: 0x001,
  IRQ_DMA: 0x100,

  DMA_START: 0x1,
  DMA_TO_RAM: 0x2,
  DMA_IRQ: 0x4,

  BUFFER: 0x40000,
  BUFFER_BYTES: 4096,
  ADDRESS_LINES: 28,
} as const;

export interface EduOptions {
  /** Default `"edu"`. */
  readonly name?: string;
  /** QEMU's `dma_mask` property. Default: `DMA_BIT_MASK(28)`. */
  readonly dmaMask?: number;
}

export interface Edu {
  readonly dev: Device;
}

export const EDU_PCI: PciSpec = {
  vendor: EDU.VENDOR_ID,
  device: EDU.DEVICE_ID,
  class: 0x00ff00,
  revision: 0x10,
  subsystemVendor: 0x1af4,
  subsystemDevice: 0x1100,
  barBytes: MiB,
  msi: true,
};

const VERSION = 0x010000ed;
const FACTORIAL_TICKS = 1;
const TRANSFER_TICKS = 100 * TICKS_PER_MS;
const ALL_ONES = 0xffffffff;
const ALL_ONES_WIDE = 2n ** 64n - 1n;

/** Puts an edu device on a kernel's bus, enabled and mastering. */
export function addEdu(host: DeviceHost, options?: EduOptions): Edu {
  const { name = "edu", dmaMask = DMA_BIT_MASK(EDU.ADDRESS_LINES) } = options ?? {};
  return { dev: new EduCard(host, name, dmaMask).dev };
}

/** One transfer, as the registers described it when it started. */
interface Job {
  readonly dma: number;
  readonly inCard: number;
  readonly sizeBytes: number;
  readonly isWrite: boolean;
}

class EduCard {
  readonly dev: Device;
  private readonly pci: PciFunction;
  private readonly buffer = new Uint8Array(EDU.BUFFER_BYTES);
  /** The four 64-bit registers, by offset. */
  private readonly engine: Record<number, bigint> = {
    [EDU.DMA_SOURCE]: 0n,
    [EDU.DMA_DESTINATION]: 0n,
    [EDU.DMA_COUNT]: 0n,
    [EDU.DMA_COMMAND]: 0n,
  };
  private liveness = 0;
  private factorial = 0;
  private status = 0;
  private pending = 0;

  constructor(host: DeviceHost, name: string, dmaMask: number) {
    const registers: WideRegisters = {
      // An access of 1 or 2 bytes never reaches the card.
      read: (offset, _dev, narrowBytes) => (narrowBytes === undefined ? this.read(offset) : 0),
      write: (offset, value, _dev, narrowBytes) => {
        if (narrowBytes === undefined) this.write(offset, value);
      },
      [WIDE]: {
        read: (offset) => this.engine[offset] ?? ALL_ONES_WIDE,
        write: (offset, value) => this.writeEngine(offset, value),
      },
    };
    this.dev = host.addDevice({ name, dmaMask, pci: EDU_PCI, registers });
    this.pci = pciFunctionOf(this.dev) as PciFunction;
  }

  private read(offset: number): number {
    switch (offset) {
      case EDU.ID:
        return VERSION;
      case EDU.LIVENESS:
        return this.liveness;
      case EDU.FACTORIAL:
        return this.factorial;
      case EDU.STATUS:
        return this.status;
      case EDU.IRQ_STATUS:
        return this.pending;
      default:
        return offset in this.engine ? Number(BigInt.asUintN(32, this.engine[offset])) : ALL_ONES;
    }
  }

  private write(offset: number, value: number): void {
    if (offset === EDU.LIVENESS) this.liveness = ~value;
    else if (offset === EDU.FACTORIAL) this.startFactorial(value);
    else if (offset === EDU.STATUS) this.status = (this.status & EDU.STATUS_BUSY) | (value & EDU.STATUS_IRQ);
    else if (offset === EDU.IRQ_RAISE) this.raise(value);
    else if (offset === EDU.IRQ_ACK) this.acknowledge(value);
    else this.writeEngine(offset, BigInt(value));
  }

  private raise(bits: number): void {
    this.pending |= bits;
    if (this.pending !== 0) this.dev.assertIrq();
  }

  private acknowledge(bits: number): void {
    this.pending &= ~bits;
    if (this.pending === 0) this.dev.deassertIrq();
  }

  private startFactorial(input: number): void {
    if ((this.status & EDU.STATUS_BUSY) !== 0) return;
    this.factorial = input;
    this.status |= EDU.STATUS_BUSY;
    this.dev.after(FACTORIAL_TICKS, () => {
      this.factorial = factorialOf(input);
      this.status &= ~EDU.STATUS_BUSY;
      if ((this.status & EDU.STATUS_IRQ) !== 0) this.raise(EDU.IRQ_FACTORIAL);
    });
  }

  private commands(bit: number): boolean {
    return (this.engine[EDU.DMA_COMMAND] & BigInt(bit)) !== 0n;
  }

  private writeEngine(offset: number, value: bigint): void {
    if (!(offset in this.engine) || this.commands(EDU.DMA_START)) return;
    const isCommand = offset === EDU.DMA_COMMAND;
    if (isCommand && (value & BigInt(EDU.DMA_START)) === 0n) return;
    this.engine[offset] = value;
    if (isCommand) this.startTransfer();
  }

  private startTransfer(): void {
    const isWrite = this.commands(EDU.DMA_TO_RAM);
    const source = Number(this.engine[EDU.DMA_SOURCE]);
    const destination = Number(this.engine[EDU.DMA_DESTINATION]);
    const [dma, inCard] = isWrite ? [destination, source] : [source, destination];
    const job = { dma, inCard, sizeBytes: Number(this.engine[EDU.DMA_COUNT]), isWrite };
    const isSound = this.vet(job);
    this.dev.after(TRANSFER_TICKS, () => {
      try {
        if (isSound && this.pci.isMaster) this.copy(job);
      } finally {
        this.engine[EDU.DMA_COMMAND] &= ~BigInt(EDU.DMA_START);
        if (this.commands(EDU.DMA_IRQ)) this.raise(EDU.IRQ_DMA);
      }
    });
  }

  /** Reports what is wrong with a job while the line that started it is running. Says whether its addresses will do. */
  private vet({ dma, inCard, sizeBytes, isWrite }: Job): boolean {
    const { dev, pci } = this;
    const what = `${sizeBytes}-byte ${isWrite ? "write" : "read"}`;
    if (!pci.isMaster) pci.reportNoMastering(`a ${what} of memory`);
    const bufferEnd = EDU.BUFFER + EDU.BUFFER_BYTES;
    if (inCard < EDU.BUFFER || inCard + sizeBytes > bufferEnd) {
      const register = isWrite ? "source" : "destination";
      pci.report({
        kind: "out-of-bounds",
        summary: `${sizeBytes}-byte transfer by ${dev.name} with ${hex(inCard)} as its ${register}: that leaves the card's buffer, ${hex(EDU.BUFFER)} to ${hex(bufferEnd - 1)}`,
        cure: `Keep the ${register} and the count inside the buffer. If the ${register} is meant to be RAM, ${isWrite ? "clear" : "set"} bit 0x2 of the command.`,
      });
      return false;
    }
    if (dma <= dev.dmaMask) return true;
    pci.report({
      kind: "dma-unreachable",
      summary: `${what} by ${dev.name} at bus address ${hex(dma)}: its ${Math.log2(dev.dmaMask + 1)} address lines reach only ${hex(dev.dmaMask)}`,
      address: dma,
      transfer: { dev, dma, sizeBytes, isWrite },
    });
    return false;
  }

  private copy({ dma, inCard, sizeBytes, isWrite }: Job): void {
    const start = inCard - EDU.BUFFER;
    if (isWrite) this.dev.dmaWrite(dma, this.buffer.subarray(start, start + sizeBytes));
    else this.buffer.set(this.dev.dmaRead(dma, sizeBytes), start);
  }
}

/** Modulo 2^32, where it soon becomes 0 and stays so. */
function factorialOf(input: number): number {
  let product = 1;
  for (let factor = 2; factor <= input && product !== 0; factor++) product = Math.imul(product, factor);
  return product;
}
