import { IOREMAP_START, LARGE_BARS_START, MMIO_START } from "./address-map.js";
import { toBytes } from "./bytes.js";
import type { Clock } from "./clock.js";
import type { Cpu } from "./cpu.js";
import { type Device, type DeviceSpec, type RegisterSize, type Registers, WIDE, type WideRegisters } from "./device.js";
import { type Complain, isCount, type Trap } from "./fault.js";
import { formatBytes, formatValue, hex } from "./format.js";
import { type InterruptController, IRQ_LINES, TIMER_IRQ } from "./interrupt-controller.js";
import { IrqPin } from "./irq-pin.js";
import type { Memory } from "./memory.js";
import { PciFunction, sealDevice } from "./pci/function.js";
import { checkPciSpec } from "./pci/spec.js";
import type { PhysicalMap } from "./physical-map.js";
import { type Address, type BusAddress, isPowerOfTwo, PAGE_SIZE } from "./units.js";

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

/** A read of any width, and its answer. */
export type RegisterRead =
  RegisterAccess | { readonly address: Address; readonly sizeBytes: 8; readonly value: bigint };

interface BusWiring {
  readonly ram: Memory;
  readonly map: PhysicalMap;
  readonly clock: Clock;
  readonly interrupts: InterruptController;
  readonly cpu: Cpu;
  readonly trap: Trap;
  readonly complain: Complain;
  readonly snoop: Snoop;
}

/** A device, with what only the bus sees of it. */
interface Slot {
  readonly dev: Device;
  readonly registers: WideRegisters;
  readonly sizeBytes: number;
  readonly pci: PciFunction | null;
}

/** Carries the CPU's register accesses to devices, and their DMA to RAM. DMA bypasses the MMU. */
export class Bus {
  readonly devices: Device[] = [];
  private readonly slots: Slot[] = [];
  private largeBarsEnd = LARGE_BARS_START;
  /** A new object for each read of a register. */
  lastRead: RegisterRead | null = null;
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
    this.require(!this.carriesMessages(ownIrq), "addDevice: the next interrupt line is taken by MSI", ownIrq);
    const { irq = ownIrq } = spec;
    const hasLine = irq === ownIrq || this.devices.some((other) => other.irq === irq);
    this.require(hasLine, "addDevice: irq must be that of a device that was added earlier", irq);
    if (spec.pci !== undefined) checkPciSpec(spec.pci, (holds, rule, value) => this.require(holds, rule, value));

    const { ram, clock, cpu, interrupts, trap, complain } = this.wiring;
    const barBytes = spec.pci?.barBytes ?? PAGE_SIZE;
    const mmio = this.place(barBytes);
    const pin = new IrqPin(interrupts, irq);
    const pci =
      spec.pci === undefined ? null : new PciFunction(spec.pci, { name, bar: mmio, pin, interrupts, complain });
    const output = pci ?? pin;
    const dev: Device = {
      name,
      irq,
      mmio,
      dmaMask,
      dmaBoundary,
      dmaRead: (dma: BusAddress, sizeBytes: number) => {
        const isGranted = this.startTransfer(dev, pci, dma, sizeBytes, false);
        return isGranted ? ram.read(dma, sizeBytes) : new Uint8Array(sizeBytes).fill(0xff);
      },
      dmaWrite: (dma: BusAddress, data: ArrayLike<number>) => {
        const bytes = toBytes("dmaWrite", data, trap);
        const isGranted = this.startTransfer(dev, pci, dma, bytes.length, true);
        if (isGranted && bytes.length > 0) ram.write(dma, bytes);
      },
      raiseIrq: () => {
        cpu.checkRunning();
        output.raise();
      },
      assertIrq: () => {
        cpu.checkRunning();
        output.assert();
      },
      deassertIrq: () => {
        cpu.checkRunning();
        output.deassert();
      },
      after: (ticks: number, fn: () => void) => {
        cpu.checkRunning();
        this.require(isCount(ticks), "after: ticks must be a whole number, 0 or more", ticks);
        this.require(typeof fn === "function", "after: fn must be a function", fn);
        clock.after(ticks, fn, "device");
        if (ticks === 0) cpu.attend();
      },
    };
    this.devices.push(dev);
    this.slots.push({ dev, registers, sizeBytes: barBytes, pci });
    sealDevice(dev, pci);
    return dev;
  }

  /** The device whose registers hold this address. */
  deviceAt(address: Address): Device | undefined {
    return this.slotAt(address)?.dev;
  }

  /** How many bytes of registers a device has, from its `mmio`. */
  sizeOf(dev: Device): number {
    return this.slotAt(dev.mmio)?.sizeBytes ?? 0;
  }

  /** A line for MSI, if one is left. They are taken from the top, and devices' own from the bottom. */
  spareLine(): number | null {
    for (let line = IRQ_LINES - 1; line >= FIRST_DEVICE_IRQ + this.devices.length; line--) {
      if (!this.carriesMessages(line)) return line;
    }
    return null;
  }

  readRegister(address: Address, sizeBytes: RegisterSize = 4): number {
    const { dev, registers, pci } = this.decode(address, sizeBytes, "read");
    const byteInWord = address % 4;
    const wordOffset = address - dev.mmio - byteInWord;
    const answers = pci === null || pci.answers();
    const word = answers ? (registers.read?.(wordOffset, dev, ...sizeIfNarrow(sizeBytes)) ?? 0) : 0xffffffff;
    const value = lowBytes(word >>> (8 * byteInWord), sizeBytes);
    const access = { address, sizeBytes, value, isWrite: false };
    this.lastRead = access;
    this.recording?.push(access);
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
    const { dev, registers, pci } = this.decode(address, sizeBytes, "write");
    this.recording?.push({ address, sizeBytes, value, isWrite: true });
    if (pci !== null && !pci.answers()) return;
    registers.write?.(address - dev.mmio, lowBytes(value, sizeBytes), dev, ...sizeIfNarrow(sizeBytes));
  }

  /** Whether the device at this address takes a 64-bit access whole. */
  isWide(address: Address): boolean {
    return this.slotAt(address)?.registers[WIDE] !== undefined;
  }

  readWide(address: Address): bigint {
    const { dev, registers, pci } = this.decode(address, 8, "read");
    const answer = pci === null || pci.answers() ? registers[WIDE]?.read(address - dev.mmio) : undefined;
    const value = answer ?? BigInt.asUintN(64, -1n);
    this.lastRead = { address, sizeBytes: 8, value };
    return value;
  }

  writeWide(address: Address, value: bigint): void {
    const { dev, registers, pci } = this.decode(address, 8, "write");
    if (pci === null || pci.answers()) registers[WIDE]?.write(address - dev.mmio, value);
  }

  /** Finds room for the next device's registers. A BAR lies at a multiple of its size. */
  private place(sizeBytes: number): Address {
    if (sizeBytes === PAGE_SIZE) return MMIO_START + this.devices.length * PAGE_SIZE;
    const start = Math.ceil(this.largeBarsEnd / sizeBytes) * sizeBytes;
    this.require(start + sizeBytes <= IOREMAP_START, "addDevice: the bus has no room left for pci.barBytes", sizeBytes);
    this.largeBarsEnd = start + sizeBytes;
    return start;
  }

  private carriesMessages(line: number): boolean {
    return this.slots.some(({ pci }) => pci?.messageLine === line);
  }

  private slotAt(address: Address): Slot | undefined {
    for (const slot of this.slots) {
      if (address >= slot.dev.mmio && address < slot.dev.mmio + slot.sizeBytes) return slot;
    }
    return undefined;
  }

  private decode(address: Address, sizeBytes: number, access: string): Slot {
    const slot = this.slotAt(address);
    if (slot !== undefined && address % sizeBytes === 0) return slot;
    const rule = slot !== undefined ? `registers are aligned to ${sizeBytes} bytes` : "no device answers there";
    return this.wiring.trap({ kind: "page-fault", summary: `register ${access} at ${hex(address)}: ${rule}`, address });
  }

  /** Says whether the device gets the bus. */
  private startTransfer(
    dev: Device,
    pci: PciFunction | null,
    dma: BusAddress,
    sizeBytes: number,
    isWrite: boolean,
  ): boolean {
    const { clock, cpu, trap } = this.wiring;
    cpu.checkRunning();
    this.require(isCount(dma), "a device's bus address must be a whole number, 0 or more", dma);
    this.require(isCount(sizeBytes), "a transfer's length must be a whole number, 0 or more", sizeBytes);
    if (sizeBytes === 0) return true;
    if (pci !== null && !pci.mayMaster(isWrite ? "a write of memory" : "a read of memory")) return false;
    const rule = this.brokenRule(dev, dma, sizeBytes, isWrite);
    if (rule !== null) {
      const summary = `${sizeBytes}-byte ${isWrite ? "write" : "read"} by ${dev.name} at bus address ${hex(dma)}: ${rule}`;
      trap({ kind: "dma-unreachable", summary, address: dma, transfer: { dev, dma, sizeBytes, isWrite } });
    }
    this.wiring.snoop(dev, dma, sizeBytes, isWrite);
    clock.now += Math.ceil(sizeBytes / BYTES_PER_TICK);
    cpu.attend();
    return true;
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
