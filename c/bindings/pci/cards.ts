// Between a `struct pci_dev *` and the kernel's side of it. Each device gets its struct when C next looks at the bus.
import { hex } from "../../../hal/format.js";
import { CONFIG } from "../../../hal/pci/config-space.js";
import { pciFunctionOf } from "../../../hal/pci/function.js";
import { type Address, NULL } from "../../../hal/units.js";
import type { CodeHost } from "../../../kernel/boot/host.js";
import { demandHandlerOf } from "../../../kernel/boot/pci.js";
import { addBuiltInDevices } from "../../../kernel/pci/built-in.js";
import { PciDevice, type PciParts } from "../../../kernel/pci/device.js";
import type { Identity } from "../../../kernel/pci/ids.js";
import { Regions } from "../../../kernel/pci/regions.js";
import { Vectors } from "../../../kernel/pci/vectors.js";
import { IORESOURCE_MEM } from "../base/kernel-formats.js";
import type { HostCall } from "../binding.js";
import { embedDevice } from "../model/device-table.js";
import { KOBJECT, RESOURCE } from "../model/layouts.js";
import { allocateRecord, callName, freeRecord } from "../model/state.js";
import {
  CHANNEL_NORMAL,
  IORESOURCE_SIZEALIGN,
  PCI_BUS_BYTES,
  PCI_DEV,
  PCI_DEV_BYTES,
  RESOURCES_OFFSET,
} from "./layouts.js";

export interface Card {
  /** That of its `struct pci_dev`. */
  readonly address: Address;
  readonly device: PciDevice;
  readonly vectors: Vectors;
}

interface PciState {
  readonly parts: PciParts;
  readonly cards: Map<Address, Card>;
  busStruct: Address;
}

function makeState({ core, managed, irqLines }: CodeHost): PciState {
  const { gate, machine } = core;
  const regions = new Regions(gate, machine.map.ramBytes);
  return { parts: { gate, bus: machine.bus, managed, regions, irqLines }, cards: new Map(), busStruct: NULL };
}

export function regionsOf(c: HostCall): Regions {
  return c.state(makeState).parts.regions;
}

/** The device that a `struct pci_dev *` argument names. */
export function cardAt(c: HostCall, address: Address): Card {
  const card = c.state(makeState).cards.get(address);
  if (card !== undefined) return card;
  return c.raise(
    address === NULL ? "null-dereference" : "bad-argument",
    `${callName(c)}: ${address === NULL ? "NULL" : hex(address)} is not a PCI device`,
    "Pass the struct pci_dev that probe was given, or that pci_get_device returned.",
  );
}

/** All the PCI devices, in the order of their slots. `isWanted` says which of them the caller is looking for. */
export function scanBus(c: HostCall, isWanted: (identity: Identity) => boolean): Card[] {
  const cards = listCards(c);
  const onNone = demandHandlerOf(c.host);
  if (onNone === undefined || cards.some(({ device }) => isWanted(device.identity))) return cards;
  addBuiltInDevices(c.k, isWanted);
  const withNew = listCards(c);
  if (withNew.length === cards.length) onNone();
  return withNew;
}

function listCards(c: HostCall): Card[] {
  const { parts, cards } = c.state(makeState);
  const known = new Set([...cards.values()].map(({ device }) => device.dev));
  for (const [index, dev] of parts.bus.devices.entries()) {
    const pci = pciFunctionOf(dev);
    // Slot 0 is the host bridge's.
    if (pci !== undefined && !known.has(dev)) addCard(c, new PciDevice(parts, dev, pci), index + 1);
  }
  return [...cards.values()];
}

/** With no memory for its struct, a device is left out until the next scan. */
function addCard(c: HostCall, device: PciDevice, slot: number): void {
  const state = c.state(makeState);
  if (state.busStruct === NULL) state.busStruct = allocateRecord(c, "PCI bus", PCI_BUS_BYTES);
  const address = state.busStruct === NULL ? NULL : allocateRecord(c, "PCI device", PCI_DEV_BYTES);
  const name = `0000:00:${slot.toString(16).padStart(2, "0")}.0`;
  if (address === NULL || !embedDevice(c, address, { hardware: device.dev, name, bus: "pci", under: "pci0000:00" })) {
    freeRecord(c, address);
    return;
  }
  const card = { address, device, vectors: new Vectors(device) };
  state.cards.set(address, card);
  const { pci, bar, identity } = device;
  const byte = (offset: number): number => pci.readConfig(offset, 1);
  PCI_DEV.set(c, address, {
    bus: state.busStruct,
    devfn: slot << 3,
    class: identity.class,
    cfg_size: CONFIG.BYTES,
    error_state: CHANNEL_NORMAL,
    vendor: pci.readConfig(CONFIG.VENDOR, 4),
    subsystem_vendor: pci.readConfig(CONFIG.SUBSYSTEM_VENDOR, 4),
    revision: byte(CONFIG.CLASS_REVISION) | (byte(CONFIG.INTERRUPT_PIN) << 16) | (byte(CONFIG.CAPABILITIES) << 24),
  });
  RESOURCE.set(c, address + RESOURCES_OFFSET, {
    start: bar.start,
    end: bar.end - 1,
    name: KOBJECT.get(c, address, "name"),
    flags: IORESOURCE_MEM | IORESOURCE_SIZEALIGN,
  });
  showState(c, card);
}

/** Puts what can change where C can read it. */
export function showState(c: HostCall, { address, device, vectors }: Card): void {
  PCI_DEV.set(c, address, {
    irq: vectors.irq,
    enable_cnt: device.enableCount,
    msi_enabled: Number(vectors.usesMsi),
    is_busmaster: Number(device.pci.isMaster),
    is_managed: Number(device.isManaged),
  });
}
