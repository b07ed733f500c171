// What PCI puts between a device and the bus: its configuration space decides whether the device answers, whether it
// may reach memory, and whether its interrupt is a pin (INTx) or a message (MSI).
import type { Device, PciSpec, RegisterSize } from "../device.js";
import type { Complain, Fault } from "../fault.js";
import { type InterruptController, IRQ_LINES, TIMER_IRQ } from "../interrupt-controller.js";
import type { IrqOutput, IrqPin } from "../irq-pin.js";
import type { PhysicalAddress } from "../units.js";
import {
  COMMAND_INTX_DISABLE,
  COMMAND_MASTER,
  COMMAND_MEMORY,
  CONFIG,
  ConfigSpace,
  MSI_ENABLE,
} from "./config-space.js";

/** A message to this address raises the line that its data names. */
export const MSI_DOORBELL = 0xfee00000;

export interface PciWiring {
  readonly name: string;
  readonly bar: PhysicalAddress;
  readonly pin: IrqPin;
  readonly interrupts: InterruptController;
  readonly complain: Complain;
}

export class PciFunction implements IrqOutput {
  /** How many register accesses it has answered. */
  accessCount = 0;
  /** Whether a PCI driver has ever been bound to it. */
  wasHandedOver = false;
  private readonly config: ConfigSpace;
  private isPending = false;
  /** A driver that turns mastering off means to silence its device. One that never turned it on has forgotten to. */
  private hasMastered = true;

  constructor(
    spec: PciSpec,
    private readonly wiring: PciWiring,
  ) {
    this.config = new ConfigSpace(spec, wiring.bar, wiring.pin.line);
  }

  get isMaster(): boolean {
    return this.commands(COMMAND_MASTER);
  }

  get usesMsi(): boolean {
    return (this.config.read(CONFIG.MSI_CONTROL, 2) & MSI_ENABLE) !== 0;
  }

  /** The line that its messages raise, if they are on and lead to one. */
  get messageLine(): number | null {
    const { config } = this;
    const isAimed =
      config.read(CONFIG.MSI_ADDRESS, 4) === MSI_DOORBELL && config.read(CONFIG.MSI_ADDRESS_HIGH, 4) === 0;
    const line = config.read(CONFIG.MSI_DATA, 2);
    return this.usesMsi && isAimed && line !== TIMER_IRQ && line < IRQ_LINES ? line : null;
  }

  readConfig(offset: number, sizeBytes: RegisterSize): number {
    return this.config.read(offset, sizeBytes);
  }

  writeConfig(offset: number, sizeBytes: RegisterSize, value: number): void {
    this.config.write(offset, sizeBytes, value);
    if (this.isMaster) this.hasMastered = true;
    if (this.usesMsi) this.isPending = false;
    this.drivePin();
  }

  setCommand(bits: number, isOn: boolean): void {
    const command = this.config.read(CONFIG.COMMAND, 2);
    this.writeConfig(CONFIG.COMMAND, 2, isOn ? command | bits : command & ~bits);
  }

  /** Leaves it as the first PCI driver finds it on a PC: decoding, but not mastering. */
  handToDriver(): void {
    if (this.wasHandedOver) return;
    this.wasHandedOver = true;
    this.setCommand(COMMAND_MASTER, false);
    this.hasMastered = false;
  }

  /** Whether it takes a register access. Its BAR cannot be moved: with any other address there, it is silent. */
  answers(): boolean {
    if (!this.commands(COMMAND_MEMORY) || this.config.read(CONFIG.BAR_0, 4) !== this.wiring.bar) return false;
    this.accessCount++;
    return true;
  }

  /** Whether it may write or read on the bus now. `what` is reported if its driver has never allowed that. */
  mayMaster(what: string): boolean {
    if (!this.hasMastered) this.reportNoMastering(what);
    return this.isMaster;
  }

  reportNoMastering(what: string): void {
    this.report({
      kind: "dma-unreachable",
      summary: `${what} by ${this.wiring.name} goes nowhere: bus mastering is off`,
      cure: "Call pci_set_master after pci_enable_device. Both DMA and MSI need it.",
    });
  }

  /** Reports a mistake of the driver's that the hardware passes over in silence. */
  report(fault: Fault): void {
    this.wiring.complain(fault);
  }

  raise(): void {
    if (this.usesMsi) this.sendMessage();
    else if (!this.commands(COMMAND_INTX_DISABLE)) this.wiring.pin.raise();
  }

  assert(): void {
    if (this.usesMsi) this.sendMessage();
    else this.isPending = true;
    this.drivePin();
  }

  deassert(): void {
    this.isPending = false;
    this.drivePin();
  }

  private commands(bit: number): boolean {
    return (this.config.read(CONFIG.COMMAND, 2) & bit) !== 0;
  }

  private sendMessage(): void {
    const line = this.messageLine;
    if (this.mayMaster("an MSI interrupt") && line !== null) this.wiring.interrupts.raise(line);
  }

  private drivePin(): void {
    this.config.showInterrupt(this.isPending);
    if (this.isPending && !this.commands(COMMAND_INTX_DISABLE)) this.wiring.pin.assert();
    else this.wiring.pin.deassert();
  }
}

/** Kept apart from the devices' public fields. A WeakMap would keep each dead kernel through every minor collection. */
const FUNCTION = Symbol("PCI function");

/** Freezes a new device, having given it its PCI function if it has one. */
export function sealDevice(dev: Device, pci: PciFunction | null): void {
  if (pci !== null) Object.defineProperty(dev, FUNCTION, { value: pci });
  Object.freeze(dev);
}

export function pciFunctionOf(dev: Device): PciFunction | undefined {
  return (dev as Device & { readonly [FUNCTION]?: PciFunction })[FUNCTION];
}
