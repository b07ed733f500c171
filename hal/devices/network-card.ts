// A network card with one receive ring and one transmit ring. docs/devices/network-card.md is its register sheet.
//
//   descriptor:  | buffer: bus address (32) | length (16) | status (16) |
//
// In each ring the card owns the descriptors from its head up to, but not including, the driver's tail.
import type { Device, DeviceHost, PciSpec } from "../device.js";
import { formatValue } from "../format.js";
import { InputError } from "../input-error.js";

/** The network card's register offsets, bits and limits. */
export const NIC = {
  CONTROL: 0x00,
  CAUSE: 0x04,
  RING_SIZE: 0x08,
  MISSED: 0x0c,
  RX_RING: 0x10,
  RX_HEAD: 0x14,
  RX_TAIL: 0x18,
  TX_RING: 0x20,
  TX_HEAD: 0x24,
  TX_TAIL: 0x28,

  CONTROL_ENABLE: 1,
  CONTROL_LOOPBACK: 2,

  CAUSE_RX: 1,
  CAUSE_TX: 2,

  DESCRIPTOR_BYTES: 8,
  DESCRIPTOR_DONE: 1,
} as const;

export interface NetworkCardOptions {
  /** Default `"eth0"`. */
  readonly name?: string;
  /** Default: the board's `dmaBits`. */
  readonly dmaMask?: number;
  /** The far end of the wire. Without it, packets collect in `sent`. */
  readonly onTransmit?: (packet: Uint8Array) => void;
}

export interface NetworkCard {
  readonly dev: Device;
  /** What has left by the wire, oldest first. */
  readonly sent: Uint8Array[];
  /** A packet arrives now. Returns false if the card had to drop it. */
  inject(packet: ArrayLike<number>): boolean;
}

export const NIC_PCI: PciSpec = { vendor: 0x1234, device: 0x6b02, class: 0x020000, msi: true };

const LATENCY_TICKS = 20;
const LENGTH_OFFSET = 4;
const WRITABLE: readonly number[] = [NIC.CONTROL, NIC.RING_SIZE, NIC.RX_RING, NIC.RX_TAIL, NIC.TX_RING, NIC.TX_TAIL];

/** Puts a network card on a kernel's bus. */
export function addNetworkCard(host: DeviceHost, options?: NetworkCardOptions): NetworkCard {
  const { name = "eth0", dmaMask, onTransmit } = options ?? {};
  if (onTransmit !== undefined && typeof onTransmit !== "function")
    throw new InputError(`addNetworkCard: onTransmit must be a function; got ${formatValue(onTransmit)}.`);
  const registers = new Map<number, number>();
  const get = (register: number): number => registers.get(register) ?? 0;
  const sent: Uint8Array[] = [];
  let isSending = false;

  /** The descriptor at a ring's head, if the card owns one. */
  function fetch(ring: number, head: number, tail: number): { address: number; buffer: number; length: number } | null {
    const isEnabled = (get(NIC.CONTROL) & NIC.CONTROL_ENABLE) !== 0;
    if (!isEnabled || get(head) === get(tail) || get(tail) >= get(NIC.RING_SIZE)) return null;
    const address = get(ring) + get(head) * NIC.DESCRIPTOR_BYTES;
    const view = new DataView(dev.dmaRead(address, LENGTH_OFFSET + 2).buffer);
    return { address, buffer: view.getUint32(0, true), length: view.getUint16(LENGTH_OFFSET, true) };
  }

  function retire(head: number, descriptor: number, length: number, cause: number): void {
    dev.dmaWrite(descriptor + LENGTH_OFFSET, Uint8Array.of(length, length >> 8, NIC.DESCRIPTOR_DONE, 0));
    registers.set(head, (get(head) + 1) % get(NIC.RING_SIZE));
    registers.set(NIC.CAUSE, get(NIC.CAUSE) | cause);
    dev.raiseIrq();
  }

  function receive(packet: ArrayLike<number>): boolean {
    const descriptor = fetch(NIC.RX_RING, NIC.RX_HEAD, NIC.RX_TAIL);
    if (descriptor === null || packet.length > descriptor.length) {
      registers.set(NIC.MISSED, get(NIC.MISSED) + 1);
      return false;
    }
    dev.dmaWrite(descriptor.buffer, packet);
    retire(NIC.RX_HEAD, descriptor.address, packet.length, NIC.CAUSE_RX);
    return true;
  }

  function sendSoon(): void {
    if (isSending || get(NIC.TX_HEAD) === get(NIC.TX_TAIL)) return;
    isSending = true;
    dev.after(LATENCY_TICKS, () => {
      isSending = false;
      const descriptor = fetch(NIC.TX_RING, NIC.TX_HEAD, NIC.TX_TAIL);
      if (descriptor === null) return;
      const packet = dev.dmaRead(descriptor.buffer, descriptor.length);
      retire(NIC.TX_HEAD, descriptor.address, packet.length, NIC.CAUSE_TX);
      sendSoon();
      if ((get(NIC.CONTROL) & NIC.CONTROL_LOOPBACK) !== 0) receive(packet);
      else if (onTransmit === undefined) sent.push(packet);
      else onTransmit(packet);
    });
  }

  const dev = host.addDevice({
    name,
    dmaMask,
    pci: NIC_PCI,
    registers: {
      read(offset) {
        const value = get(offset);
        if (offset === NIC.CAUSE) registers.delete(offset);
        return value;
      },
      write(offset, value) {
        if (offset === NIC.CONTROL && value === 0) registers.clear();
        else if (WRITABLE.includes(offset)) registers.set(offset, value);
        sendSoon();
      },
    },
  });
  return {
    dev,
    sent,
    inject(packet) {
      if (!(packet?.length > 0))
        throw new InputError("inject: the packet must be a Uint8Array or an array, of 1 byte or more.");
      return receive(packet);
    },
  };
}
