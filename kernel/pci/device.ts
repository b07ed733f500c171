// The kernel's side of a PCI device: how often it is enabled, its region, its interrupt, and what of those is managed.
import type { Bus } from "../../hal/bus.js";
import type { Device } from "../../hal/device.js";
import { COMMAND_INTX_DISABLE, COMMAND_MASTER, COMMAND_MEMORY, CONFIG } from "../../hal/pci/config-space.js";
import type { PciFunction } from "../../hal/pci/function.js";
import type { Range } from "../../hal/units.js";
import { EBUSY, EIO } from "../core/errno.js";
import { type Gate, lineHere } from "../core/gate.js";
import { type Line, NO_LINE } from "../core/lock-observer.js";
import type { ManagedTable } from "../device/managed-table.js";
import type { IrqLine } from "../irq/line.js";
import { type Identity, identityOf } from "./ids.js";
import type { Regions } from "./regions.js";

export interface PciParts {
  readonly gate: Gate;
  readonly bus: Bus;
  readonly managed: ManagedTable;
  readonly regions: Regions;
  /** By number. A line that was never used is missing. */
  readonly irqLines: readonly IrqLine[];
}

/** What a report calls a release that no line of the driver asked for. */
export const AUTOMATIC = "the automatic release";

const HEADER_WORDS = 16;

export class PciDevice {
  readonly identity: Identity;
  /** BAR 0. The others are empty. */
  readonly bar: Range;
  enableCount = 0;
  /** After `pcim_enable_device`, its region and its MSI vector go with its driver, whichever call took them. */
  isManaged = false;
  /** It is to stay enabled when its driver goes. */
  isPinned = false;
  /** Whether the enabling that `pcim_enable_device` did has yet to be undone. */
  private owesDisable = false;
  private enabledAt: Line = NO_LINE;
  /** How things stood when its driver came. */
  private atProbe = { enableCount: 0, accessCount: 0 };
  private savedHeader: number[] = [];

  constructor(
    readonly parts: PciParts,
    readonly dev: Device,
    readonly pci: PciFunction,
  ) {
    this.identity = identityOf(pci);
    this.bar = { start: dev.mmio, end: dev.mmio + parts.bus.sizeOf(dev) };
  }

  /** A driver's probe is about to run. */
  bind(): void {
    this.pci.handToDriver();
    this.atProbe = { enableCount: this.enableCount, accessCount: this.pci.accessCount };
    this.enabledAt = NO_LINE;
  }

  /** Its driver has gone, and the managed resources with it. `registeredAt` is where the driver was registered. */
  unbind(registeredAt: Line): void {
    const { reports } = this.parts.gate;
    const { name } = this.dev;
    if (this.enableCount > this.atProbe.enableCount && !this.isPinned) {
      reports.hazard({
        rule: "pci-left-enabled",
        kind: "leak",
        summary: `${name} is still enabled${this.pci.isMaster ? ", and may still write memory," : ""} when its driver has gone`,
        isComplete: true,
        sites: { at: this.enabledAt() },
        cure: "Call pci_disable_device in remove, and when probe fails. Or enable it with pcim_enable_device.",
      });
    }
    const wasEnabled = this.atProbe.enableCount > 0 || this.enabledAt !== NO_LINE;
    if (!wasEnabled && this.pci.accessCount > this.atProbe.accessCount) {
      reports.hazard({
        rule: "pci-never-enabled",
        kind: "bad-argument",
        summary: `${name}'s driver used its registers and never enabled it: that works only where firmware has done so`,
        isComplete: true,
        sites: { at: registeredAt() },
        cure: "Call pci_enable_device at the start of probe.",
      });
    }
    this.isPinned = false;
  }

  enable(call: string): number {
    const { gate } = this.parts;
    gate.enterSleeping(call);
    if (this.enableCount === 0) {
      if (gate.injectsFault(call)) return -EIO;
      this.pci.setCommand(COMMAND_MEMORY, true);
      if (!this.pci.usesMsi) this.allowIntx(true);
    }
    this.enableCount++;
    this.enabledAt = lineHere(gate);
    return 0;
  }

  enableManaged(call: string): number {
    if (this.owesDisable) return 0;
    const error = this.enable(call);
    if (error !== 0) return error;
    this.isManaged = true;
    this.owesDisable = true;
    this.atRemoval(call, () => {
      if (this.owesDisable && !this.isPinned) this.disable(AUTOMATIC);
      this.isManaged = false;
      this.owesDisable = false;
    });
    return 0;
  }

  /** As on Linux, the last one stops bus mastering and leaves the registers answering. */
  disable(call: string): void {
    const { gate } = this.parts;
    gate.enter();
    this.owesDisable = false;
    if (this.enableCount === 0) {
      gate.reports.add({
        kind: "bad-argument",
        summary: `${call}: ${this.dev.name} is not enabled`,
        cure: "Call pci_disable_device once for each pci_enable_device that returned 0.",
      });
      return;
    }
    this.enableCount--;
    if (this.enableCount === 0) this.setMaster(false);
  }

  setMaster(isOn: boolean): void {
    this.pci.setCommand(COMMAND_MASTER, isOn);
  }

  allowIntx(isAllowed: boolean): void {
    this.pci.setCommand(COMMAND_INTX_DISABLE, !isAllowed);
  }

  /** As `allowIntx`, until the driver goes. */
  allowIntxManaged(call: string, isAllowed: boolean): void {
    const wasAllowed = (this.pci.readConfig(CONFIG.COMMAND, 2) & COMMAND_INTX_DISABLE) === 0;
    this.allowIntx(isAllowed);
    this.atRemoval(call, () => this.allowIntx(wasAllowed));
  }

  /** Claims BAR 0. Returns 0 or `-EBUSY`. */
  requestRegion(call: string, owner: string, isManaged: boolean): number {
    const { regions } = this.parts;
    const region = {
      ...this.bar,
      owner,
      label: `the region of ${this.dev.name}'s BAR 0`,
      leakCure: "Release it in remove, and when probe fails, as with pci_release_regions: the next load cannot get it.",
    };
    if (!regions.request(call, region)) return -EBUSY;
    if (isManaged || this.isManaged) this.atRemoval(call, () => regions.drop(region));
    return 0;
  }

  releaseRegion(call: string): void {
    this.parts.regions.release(call, this.bar);
  }

  saveState(): void {
    this.savedHeader = Array.from({ length: HEADER_WORDS }, (_, word) => this.pci.readConfig(4 * word, 4));
  }

  restoreState(): void {
    for (const [word, value] of this.savedHeader.entries()) this.pci.writeConfig(4 * word, 4, value);
    this.savedHeader = [];
  }

  /** Has `release` run among the managed resources. */
  atRemoval(call: string, release: () => void): void {
    this.parts.managed.add(this.dev, { kind: "action", key: release, call, release });
  }
}
