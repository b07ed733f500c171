// A PCI device's one interrupt: its pin's line, or a line of its own while MSI is on.
import { CONFIG, MSI_ENABLE } from "../../hal/pci/config-space.js";
import { MSI_DOORBELL } from "../../hal/pci/function.js";
import { EINVAL, ENOSPC, ERANGE } from "../core/errno.js";
import type { Resource } from "../core/observer.js";
import { AUTOMATIC, type PciDevice } from "./device.js";

export const PCI_IRQ_INTX = 0x1;
export const PCI_IRQ_MSI = 0x2;

interface Vector extends Resource {
  readonly irq: number;
}

export class Vectors {
  private msi: Vector | null = null;

  constructor(private readonly device: PciDevice) {}

  get irq(): number {
    return this.msi?.irq ?? this.device.dev.irq;
  }

  get usesMsi(): boolean {
    return this.msi !== null;
  }

  get canUseMsi(): boolean {
    return this.device.pci.readConfig(CONFIG.CAPABILITIES, 1) === CONFIG.MSI;
  }

  /** Gives how many vectors the driver got, which is 1, or a negative error number. */
  allocate(call: string, least: number, most: number, kinds: number): number {
    const { gate } = this.device.parts;
    gate.enterReclaiming(call);
    if (most < least) return -ERANGE;
    if (least > 1 || gate.injectsFault(call)) return -ENOSPC;
    const takesIntx = (kinds & PCI_IRQ_INTX) !== 0 && least === 1;
    let error = -ENOSPC;
    if ((kinds & PCI_IRQ_MSI) !== 0) {
      // A machine may have no MSI to give, and a driver that accepts the pin too then gets that.
      const isWithheld = takesIntx && this.canUseMsi && gate.injectsFault(`${call} (MSI only)`);
      if (!isWithheld) error = this.enableMsi(call);
      if (error === 0) return 1;
    }
    if (!takesIntx) return error;
    this.device.allowIntx(true);
    return 1;
  }

  /** Does nothing unless MSI is on. */
  free(call: string): void {
    const { device, msi } = this;
    const { gate, irqLines } = device.parts;
    if (msi === null) return;
    gate.enterSleeping(call);
    const handler = irqLines[msi.irq]?.actions[0];
    if (handler !== undefined) {
      gate.reports.add({
        kind: "use-after-free",
        summary: `${call} frees ${msi.label}, which still has ${handler.label}`,
        sites: { other: handler.site() },
        cure: "Call free_irq first. With devm_request_irq, use pcim_enable_device and let the removal free the vector.",
      });
    }
    device.pci.writeConfig(CONFIG.MSI_CONTROL, 2, 0);
    device.allowIntx(true);
    this.msi = null;
    gate.observer?.released(msi);
  }

  private enableMsi(call: string): number {
    const { device } = this;
    const { gate, bus } = device.parts;
    if (!this.canUseMsi) return -EINVAL;
    if (this.msi !== null) {
      gate.reports.add({
        kind: "bad-argument",
        summary: `${call}: ${device.dev.name} has MSI on already`,
        cure: "Call pci_free_irq_vectors or pci_disable_msi before asking again.",
      });
      return -EINVAL;
    }
    const irq = bus.spareLine();
    if (irq === null) return -ENOSPC;
    device.pci.writeConfig(CONFIG.MSI_ADDRESS, 4, MSI_DOORBELL);
    device.pci.writeConfig(CONFIG.MSI_ADDRESS_HIGH, 4, 0);
    device.pci.writeConfig(CONFIG.MSI_DATA, 2, irq);
    device.allowIntx(false);
    device.pci.writeConfig(CONFIG.MSI_CONTROL, 2, MSI_ENABLE);
    this.msi = {
      irq,
      label: `the MSI vector of ${device.dev.name}`,
      leakCure:
        "Call pci_free_irq_vectors or pci_disable_msi in remove, and when probe fails: the next load cannot get it.",
    };
    gate.observer?.acquired(this.msi);
    if (device.isManaged) device.atRemoval(call, () => this.free(AUTOMATIC));
    return 0;
  }
}
