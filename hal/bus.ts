import { MMIO_START } from "./address-map.js";
import { toBytes } from "./bytes.js";
import type { Clock } from "./clock.js";
import type { Cpu } from "./cpu.js";
import type { Device, DeviceSpec, RegisterSize, Registers } from "./device.js";
import { isCount, type Trap } from "./fault.js";
import { formatBytes, formatValue, hex } from "./format.js";
import { type InterruptController, IRQ_LINES, TIMER_IRQ } from "./interrupt-controller.js";
import type { Memory } from "./memory.js";
import type { PhysicalMap } from "./physical-map.js";
import { type Address, type BusAddress, isPowerOfTwo, PAGE_OFFSET_MASK, PAGE_SIZE } from "./units.js";

/** A transfer takes the bus from the CPU for a tick for each of these, or part of one. */
const BYTES_PER_TICK = 128;
const FIRST_DEVICE_IRQ = TIMER_IRQ + 1;

/** Sees each transfer that the hardware accepts, before the bytes move. */
export type Snoop = (dev: Device, dma: BusAddress, sizeBytes: number, isWrite: boolean) => void;

/** One read or write of a register. */
export interface RegisterAccess {
  readonly address: Address;
  readonly sizeBytes: RegisterSize;
  readonly value: number;
  readonly isWrite: boolean;
}

interface BusWiring {
  readonly ram: Memory;
  readonly map: PhysicalMap;
  readonly clock: Clock;
  readonly interrupts: InterruptController;
  readonly cpu: Cpu;
  readonly trap: Trap;
  readonly snoop: Snoop;
}

/** Carries the CPU's register accesses to devices, and their DMA to RAM. DMA bypasses the MMU. */
export class Bus {
  readonly devices: Device[] = [];
  private readonly registers: Registers[] = [];
  private recording: RegisterAccess[] | null = null;

  constructor(
    private readonly wiring: BusWiring,
    private readonly defaultMask: number,
  ) {}

  attach(spec: DeviceSpec): Device {
    this.require(typeof spec?.name === "string", "addDevice: name must be a string", spec?.name);
    const { name, dmaMask = this.defaultMask, dmaBoundary = 0, registers = {} } = spec;
    this.require(isDmaMask(dmaMask), "addDevice: dmaMask must be DMA_BIT_MASK(lines)", dmaMask);
    const hasBoundary = isCount(dmaBoundary) && (dmaBoundary === 0 || isPowerOfTwo(dmaBoundary));
    this.require(hasBoundary, "addDevice: dmaBoundary must be a power of two", dmaBoundary);
    this.require(
      isRegisters(registers),
      "addDevice: registers must be { read(offset), write(offset, value) }",
      registers,
    );
    const ownIrq = FIRST_DEVICE_IRQ + this.devices.length;
    this.require(ownIrq < IRQ_LINES, `addDevice: the bus has room for ${IRQ_LINES - FIRST_DEVICE_IRQ} devices`, ownIrq);
    const { irq = ownIrq } = spec;
    const hasLine = irq === ownIrq || this.devices.some((other) => other.irq === irq);
    this.require(hasLine, "addDevice: irq must be that of a device that was added earlier", irq);

    const { ram, clock, cpu, interrupts, trap } = this.wiring;
    let isAsserting = false;
    const dev: Device = Object.freeze({
      name,
      irq,
      mmio: MMIO_START + this.devices.length * PAGE_SIZE,
      dmaMask,
      dmaBoundary,
      dmaRead: (dma: BusAddress, sizeBytes: number) => {
        this.startTransfer(dev, dma, sizeBytes, false);
        return ram.read(dma, sizeBytes);
      },
      dmaWrite: (dma: BusAddress, data: ArrayLike<number>) => {
        const bytes = toBytes("dmaWrite", data, trap);
        this.startTransfer(dev, dma, bytes.length, true);
        if (bytes.length > 0) ram.write(dma, bytes);
      },
      raiseIrq: () => {
        cpu.checkRunning();
        interrupts.raise(irq);
      },
      assertIrq: () => {
        cpu.checkRunning();
        if (!isAsserting) interrupts.assert(irq);
        isAsserting = true;
      },
      deassertIrq: () => {
        cpu.checkRunning();
        if (isAsserting) interrupts.deassert(irq);
        isAsserting = false;
      },
      after: (ticks: number, fn: () => void) => {
        cpu.checkRunning();
        this.require(isCount(ticks), "after: ticks must be a whole number, 0 or more", ticks);
        this.require(typeof fn === "function", "after: fn must be a function", fn);
        clock.after(ticks, fn, "device");
        if (ticks === 0) cpu.attend();
      },
    });
    this.devices.push(dev);
    this.registers.push(registers);
    return dev;
  }

  readRegister(address: Address, sizeBytes: RegisterSize = 4): number {
    const index = this.decode(address, sizeBytes, "read");
    const byteInWord = address % 4;
    const wordOffset = (address & PAGE_OFFSET_MASK) - byteInWord;
    const word = this.registers[index].read?.(wordOffset, this.devices[index], ...sizeIfNarrow(sizeBytes)) ?? 0;
    const value = lowBytes(word >>> (8 * byteInWord), sizeBytes);
    this.recording?.push({ address, sizeBytes, value, isWrite: false });
    return value;
  }

  /** Runs `work`, and adds to `accesses` each access to a register that it makes. */
  record<T>(accesses: RegisterAccess[], work: () => T): T {
    this.recording = accesses;
    try {
      return work();
    } finally {
      this.recording = null;
    }
  }

  writeRegister(address: Address, value: number, sizeBytes: RegisterSize = 4): void {
    const index = this.decode(address, sizeBytes, "write");
    this.recording?.push({ address, sizeBytes, value, isWrite: true });
    this.registers[index].write?.(
      address & PAGE_OFFSET_MASK,
      lowBytes(value, sizeBytes),
      this.devices[index],
      ...sizeIfNarrow(sizeBytes),
    );
  }

  private decode(address: Address, sizeBytes: RegisterSize, access: string): number {
    const index = Math.floor((address - MMIO_START) / PAGE_SIZE);
    if (index < this.devices.length && address % sizeBytes === 0) return index;
    const rule =
      index < this.devices.length ? `registers are aligned to ${sizeBytes} bytes` : "no device answers there";
    return this.wiring.trap({ kind: "page-fault", summary: `register ${access} at ${hex(address)}: ${rule}`, address });
  }

  private startTransfer(dev: Device, dma: BusAddress, sizeBytes: number, isWrite: boolean): void {
    const { clock, cpu, trap } = this.wiring;
    cpu.checkRunning();
    this.require(isCount(dma), "a device's bus address must be a whole number, 0 or more", dma);
    this.require(isCount(sizeBytes), "a transfer's length must be a whole number, 0 or more", sizeBytes);
    if (sizeBytes === 0) return;
    const rule = this.brokenRule(dev, dma, sizeBytes, isWrite);
    if (rule !== null) {
      const summary = `${sizeBytes}-byte ${isWrite ? "write" : "read"} by ${dev.name} at bus address ${hex(dma)}: ${rule}`;
      trap({ kind: "dma-unreachable", summary, address: dma, transfer: { dev, dma, sizeBytes, isWrite } });
    }
    this.wiring.snoop(dev, dma, sizeBytes, isWrite);
    clock.now += Math.ceil(sizeBytes / BYTES_PER_TICK);
    cpu.attend();
  }

  private brokenRule(dev: Device, dma: BusAddress, sizeBytes: number, isWrite: boolean): string | null {
    const { map } = this.wiring;
    const last = dma + sizeBytes - 1;
    if (last > dev.dmaMask) return `its ${Math.log2(dev.dmaMask + 1)} address lines reach only ${hex(dev.dmaMask)}`;
    if (last >= map.ramBytes) return `RAM ends at ${hex(map.ramBytes)}`;
    if (dev.dmaBoundary !== 0 && (dma ^ last) >= dev.dmaBoundary) {
      return `one transfer cannot cross a ${formatBytes(dev.dmaBoundary)} boundary`;
    }
    const kind = map.obstacle(dma, sizeBytes, isWrite)?.kind;
    return kind === "hole" ? "the board has a hole there" : kind === "rom" ? "ROM cannot be written" : null;
  }

  private require(holds: boolean, rule: string, value: unknown): void {
    if (!holds) this.wiring.trap({ kind: "bad-argument", summary: `${rule}; got ${formatValue(value)}` });
  }
}

export function isDmaMask(mask: unknown): mask is number {
  return isCount(mask) && mask > 0 && mask <= 2 ** 64 && 2 ** Math.round(Math.log2(mask + 1)) === mask + 1;
}

/** A device is told the size of an access only if it is less than a word. */
function sizeIfNarrow(sizeBytes: RegisterSize): [] | [1 | 2] {
  return sizeBytes === 4 ? [] : [sizeBytes];
}

function lowBytes(value: number, sizeBytes: RegisterSize): number {
  return (value & (0xffffffff >>> (32 - 8 * sizeBytes))) >>> 0;
}

function isRegisters(value: unknown): boolean {
  if (typeof value !== "object" || value === null) return false;
  const { read, write } = value as Registers;
  if (read === undefined && write === undefined) return Object.keys(value).length === 0;
  return [read, write].every((handler) => handler === undefined || typeof handler === "function");
}
