// Enabling, bus mastering, configuration space and interrupt vectors.
import type { RegisterSize } from "../../../hal/device.js";
import { CONFIG } from "../../../hal/pci/config-space.js";
import type { Address } from "../../../hal/units.js";
import { EINVAL } from "../../../kernel/core/errno.js";
import { PCI_IRQ_MSI } from "../../../kernel/pci/vectors.js";
import { type Binding, type BindingTable, bind, type HostCall } from "../binding.js";
import { type Card, cardAt, showState } from "./cards.js";

const PCIBIOS_BAD_REGISTER_NUMBER = 0x87;

export const CONTROL_CONSTANTS = { PCIBIOS_BAD_REGISTER_NUMBER };

/** Runs a call that may change what the device's struct shows. */
function changing<Result>(c: HostCall, pdev: Address, change: (card: Card) => Result): Result {
  c.host.core.gate.enter();
  const card = cardAt(c, pdev);
  const result = change(card);
  showState(c, card);
  return result;
}

/** For a call that takes only the device, and gives nothing. */
function action(change: (card: Card, call: string) => void): Binding {
  return bind("void", ["ptr"], (c, pdev) => changing(c, pdev, (card) => change(card, c.name)));
}

/** For a call that takes only the device, and gives a number. */
function attempt(change: (card: Card, call: string) => number): Binding {
  return bind("int", ["ptr"], (c, pdev) => changing(c, pdev, (card) => change(card, c.name)));
}

function checkOffset(offset: number, sizeBytes: RegisterSize): number {
  if (offset % sizeBytes !== 0) return PCIBIOS_BAD_REGISTER_NUMBER;
  return offset < 0 || offset >= CONFIG.BYTES ? -EINVAL : 0;
}

function readsConfig(sizeBytes: RegisterSize): Binding {
  return bind("int", ["ptr", "int", "ptr"], (c, pdev, offset, to) => {
    c.host.core.gate.enter();
    const { pci } = cardAt(c, pdev).device;
    const error = checkOffset(offset, sizeBytes);
    c.reach(to, sizeBytes, "write");
    c.host.core.transfers.store(to, sizeBytes, error === 0 ? pci.readConfig(offset, sizeBytes) : 0xffffffff);
    return error;
  });
}

function writesConfig(sizeBytes: RegisterSize): Binding {
  return bind("int", ["ptr", "int", "uint"], (c, pdev, offset, value) =>
    changing(c, pdev, ({ device }) => {
      const error = checkOffset(offset, sizeBytes);
      if (error === 0) device.pci.writeConfig(offset, sizeBytes, value);
      return error;
    }),
  );
}

/** The offset of the first capability with this id, starting from the pointer at `link`; or 0. */
function findCapability(c: HostCall, pdev: Address, link: number, id: number): number {
  const { pci } = cardAt(c, pdev).device;
  // Each capability starts with its id, and then the pointer to the next.
  for (let at = pci.readConfig(link, 1); at >= CONFIG.MSI; at = pci.readConfig(at + 1, 1)) {
    if (pci.readConfig(at, 1) === id) return at;
  }
  return 0;
}

export const PCI_CONTROL_BINDINGS: BindingTable = {
  pci_enable_device: attempt(({ device }, call) => device.enable(call)),
  pcim_enable_device: attempt(({ device }, call) => device.enableManaged(call)),
  pci_disable_device: action(({ device }, call) => device.disable(call)),
  pcim_pin_device: action(({ device }) => {
    device.isPinned = true;
  }),
  pci_set_master: action(({ device }) => device.setMaster(true)),
  pci_clear_master: action(({ device }) => device.setMaster(false)),
  pci_save_state: attempt(({ device }) => {
    device.saveState();
    return 0;
  }),
  pci_restore_state: action(({ device }) => device.restoreState()),
  pci_intx: bind("void", ["ptr", "int"], (c, pdev, on) =>
    changing(c, pdev, ({ device }) => device.allowIntx(on !== 0)),
  ),
  pcim_intx: bind("int", ["ptr", "int"], (c, pdev, on) => {
    changing(c, pdev, ({ device }) => device.allowIntxManaged(c.name, on !== 0));
    return 0;
  }),

  pci_read_config_byte: readsConfig(1),
  pci_read_config_word: readsConfig(2),
  pci_read_config_dword: readsConfig(4),
  pci_write_config_byte: writesConfig(1),
  pci_write_config_word: writesConfig(2),
  pci_write_config_dword: writesConfig(4),
  pci_find_capability: bind("uint", ["ptr", "int"], (c, pdev, id) => findCapability(c, pdev, CONFIG.CAPABILITIES, id)),
  pci_find_next_capability: bind("uint", ["ptr", "uint", "int"], (c, pdev, at, id) =>
    findCapability(c, pdev, at + 1, id),
  ),

  pci_enable_msi: attempt(({ vectors }, call) => Math.min(vectors.allocate(call, 1, 1, PCI_IRQ_MSI), 0)),
  pci_disable_msi: action(({ vectors }, call) => vectors.free(call)),
  pci_alloc_irq_vectors: bind("int", ["ptr", "uint", "uint", "uint"], (c, pdev, least, most, kinds) =>
    changing(c, pdev, ({ vectors }) => vectors.allocate(c.name, least, most, kinds)),
  ),
  pci_free_irq_vectors: action(({ vectors }, call) => vectors.free(call)),
  pci_irq_vector: bind("int", ["ptr", "uint"], (c, pdev, index) =>
    index === 0 ? cardAt(c, pdev).vectors.irq : -EINVAL,
  ),
};
