// Claiming and mapping BARs. Every device has BAR 0 and no other, and to claim an empty one does nothing.

import { hex } from "../../../hal/format.js";
import { type Address, NULL, WORD_BYTES } from "../../../hal/units.js";
import { EINVAL, ENOMEM } from "../../../kernel/core/errno.js";
import { ERR_PTR } from "../../../kernel/core/error-pointers.js";
import { type Binding, type BindingTable, bind, type HostCall } from "../binding.js";
import { cardAt } from "./cards.js";
import { BAR_COUNT, IOMAP_TABLE_OFFSET } from "./layouts.js";

const ALL_BARS = 2 ** BAR_COUNT - 1;

function maskOf(bar: number): number {
  return bar === 0 ? 1 : 0;
}

function request(c: HostCall, pdev: Address, bars: number, name: Address, isManaged: boolean): number {
  const { device } = cardAt(c, pdev);
  if ((bars & 1) === 0) return 0;
  return device.requestRegion(c.name, name === NULL ? "" : c.string(name), isManaged);
}

function release(c: HostCall, pdev: Address, bars: number): void {
  const { device } = cardAt(c, pdev);
  if ((bars & 1) !== 0) device.releaseRegion(c.name);
}

/** Maps a BAR from `offset`, to its end or for `maxBytes` if that is not 0. */
function map(c: HostCall, pdev: Address, bar: number, offset: number, maxBytes: number, isManaged: boolean): Address {
  const { dev, bar: range } = cardAt(c, pdev).device;
  const start = range.start + offset;
  if (bar !== 0 || start >= range.end) return NULL;
  const sizeBytes = Math.min(range.end - start, maxBytes === 0 ? Number.POSITIVE_INFINITY : maxBytes);
  return isManaged ? c.k.devm_ioremap(dev, start, sizeBytes) : c.k.ioremap(start, sizeBytes);
}

function tableOf(c: HostCall, pdev: Address): Address {
  return cardAt(c, pdev).address + IOMAP_TABLE_OFFSET;
}

/** What `pcim_iomap_table` has for BAR 0. */
function listed(c: HostCall, pdev: Address): Address {
  return c.host.core.transfers.load(tableOf(c, pdev), WORD_BYTES);
}

/** A managed mapping that is in the table for as long as it lasts. */
function mapAndList(c: HostCall, pdev: Address, bar: number, maxBytes: number): Address {
  const address = listed(c, pdev) === NULL ? map(c, pdev, bar, 0, maxBytes, true) : NULL;
  if (address === NULL) return NULL;
  const list = (entry: Address): void => c.host.core.transfers.store(tableOf(c, pdev), WORD_BYTES, entry);
  list(address);
  c.host.managed.afterNewest(cardAt(c, pdev).device.dev, () => list(NULL));
  return address;
}

function unmapManaged(c: HostCall, pdev: Address, address: Address): void {
  const key = c.host.core.machine.mmu.ioWindows.near(address);
  c.host.managed.remove(c.name, cardAt(c, pdev).device.dev, { kind: "window", key }, hex(address));
  c.k.iounmap(address);
}

function requestAndMap(c: HostCall, pdev: Address, bars: number, name: Address): number {
  if ((bars & ALL_BARS & ~1) !== 0) return -EINVAL;
  const error = request(c, pdev, bars, name, true);
  if (error !== 0 || (bars & 1) === 0) return error;
  if (mapAndList(c, pdev, 0, 0) !== NULL) return 0;
  release(c, pdev, bars);
  return -ENOMEM;
}

function unmapAndRelease(c: HostCall, pdev: Address, bars: number): void {
  const address = listed(c, pdev);
  if ((bars & 1) === 0 || address === NULL) return;
  unmapManaged(c, pdev, address);
  release(c, pdev, bars);
}

function requestsOne(isManaged: boolean): Binding {
  return bind("int", ["ptr", "int", "ptr"], (c, pdev, bar, name) => request(c, pdev, maskOf(bar), name, isManaged));
}

function requestsAll(isManaged: boolean): Binding {
  return bind("int", ["ptr", "ptr"], (c, pdev, name) => request(c, pdev, ALL_BARS, name, isManaged));
}

export const PCI_BAR_BINDINGS: BindingTable = {
  pci_request_region: requestsOne(false),
  pci_request_regions: requestsAll(false),
  pci_request_selected_regions: bind("int", ["ptr", "int", "ptr"], (c, pdev, bars, name) =>
    request(c, pdev, bars, name, false),
  ),
  pci_release_region: bind("void", ["ptr", "int"], (c, pdev, bar) => release(c, pdev, maskOf(bar))),
  pci_release_regions: bind("void", ["ptr"], (c, pdev) => release(c, pdev, ALL_BARS)),
  pci_release_selected_regions: bind("void", ["ptr", "int"], release),
  pci_iomap: bind("ptr", ["ptr", "int", "uint"], (c, pdev, bar, maxBytes) => map(c, pdev, bar, 0, maxBytes, false)),
  pci_ioremap_bar: bind("ptr", ["ptr", "int"], (c, pdev, bar) => map(c, pdev, bar, 0, 0, false)),
  pci_iomap_range: bind("ptr", ["ptr", "int", "uint", "uint"], (c, pdev, bar, offset, maxBytes) =>
    map(c, pdev, bar, offset, maxBytes, false),
  ),
  pci_iounmap: bind("void", ["opaque", "opaque"], (c, _pdev, address) => c.k.iounmap(address)),

  pcim_request_region: requestsOne(true),
  pcim_request_all_regions: requestsAll(true),
  pcim_iomap: bind("ptr", ["ptr", "int", "uint"], mapAndList),
  pcim_iomap_range: bind("ptr", ["ptr", "int", "uint", "uint"], (c, pdev, bar, offset, maxBytes) => {
    const address = map(c, pdev, bar, offset, maxBytes, true);
    return address === NULL ? ERR_PTR(-EINVAL) : address;
  }),
  pcim_iounmap: bind("void", ["ptr", "opaque"], unmapManaged),
  pcim_iomap_table: bind("first", ["ptr"], tableOf),
  pcim_iomap_regions: bind("int", ["ptr", "int", "ptr"], requestAndMap),
  pcim_iounmap_regions: bind("void", ["ptr", "int"], unmapAndRelease),
  pcim_iomap_region: bind("ptr", ["ptr", "int", "ptr"], (c, pdev, bar, name) => {
    const error = bar === 0 ? requestAndMap(c, pdev, maskOf(bar), name) : -EINVAL;
    return error === 0 ? listed(c, pdev) : ERR_PTR(error);
  }),
};
