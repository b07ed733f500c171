// A model driver for the network card. It uses only kmemu's public API: copy it, and import from "kmemu".
import {
  __GFP_NOWARN,
  type Address,
  type Device,
  DMA_FROM_DEVICE,
  DMA_TO_DEVICE,
  type DmaBuffer,
  type DmaDirection,
  EBUSY,
  EINVAL,
  ENOMEM,
  GFP_ATOMIC,
  GFP_KERNEL,
  type Gfp,
  type Kernel,
  NIC,
  NULL,
  struct,
} from "../api.js";

export interface NetworkOptions {
  /** Gets each packet, in interrupt context, in a kmalloc block that is now its to `kfree`. */
  readonly onReceive: (packet: Address, sizeBytes: number) => void;
  /** Whether what is sent comes straight back. Default false. */
  readonly loopback?: boolean;
}

export interface NetworkStats {
  readonly rxPackets: number;
  /** For want of memory, or of a free descriptor. */
  readonly rxDropped: number;
  readonly txPackets: number;
  readonly txDropped: number;
  /** Queued, and not yet sent. */
  readonly txPending: number;
}

export interface NetworkDriver {
  /** Queues a copy of a packet, from any context. Returns 0, `-EBUSY` if the ring is full, `-ENOMEM` if it is dropped, or `-EINVAL`. */
  transmit(packet: ArrayLike<number>): number;
  stats(): NetworkStats;
  /** Stops the card, and gives back all that the driver holds. */
  remove(): void;
}

/** A kmalloc block that is mapped for the card. */
interface MappedBuffer extends DmaBuffer {
  readonly sizeBytes: number;
  readonly direction: DmaDirection;
}

const Descriptor = struct({ buffer: "u32", length: "u16", status: "u16" });
/** The handler changes these too, so a task must hold the lock, with interrupts masked. */
const Counters = struct({ rxPackets: "u32", rxDropped: "u32", txPackets: "u32", txDropped: "u32", txPending: "u32" });

const RING_SIZE = 16;
const RING_BYTES = RING_SIZE * NIC.DESCRIPTOR_BYTES;
const MAX_PACKET_BYTES = 1518;
/** A packet this short is copied, and its buffer stays on the ring. */
const COPY_BREAK_BYTES = 256;
const QUIET_ATOMIC = GFP_ATOMIC | __GFP_NOWARN;

/** Binds the driver to a network card and starts it. Returns `null`, holding nothing, if it cannot. */
export function probeNetworkCard(
  k: Kernel,
  dev: Device,
  { onReceive, loopback = false }: NetworkOptions,
): NetworkDriver | null {
  // Each step that succeeds says how it is undone. A failure, and `remove`, undo them in reverse.
  const undo: (() => void)[] = [];
  function unwind(): null {
    for (const step of undo.splice(0).reverse()) step();
    return null;
  }

  const lock = k.spin_lock_init();
  // The buffers that the card has, oldest first; and for each ring, the descriptor that it will finish next.
  const rxBuffers: MappedBuffer[] = [];
  const txBuffers: MappedBuffer[] = [];
  let rxHead = 0;
  let txHead = 0;

  const countersAddress = k.kzalloc(Counters.size, GFP_KERNEL);
  if (countersAddress === NULL) return unwind();
  undo.push(() => k.kfree(countersAddress));
  const counters = Counters.at(k, countersAddress);

  const rings = k.dma_alloc_coherent(dev, 2 * RING_BYTES, GFP_KERNEL);
  if (rings === null) return unwind();
  undo.push(() => k.dma_free_coherent(dev, 2 * RING_BYTES, rings.cpu, rings.dma));
  const rxRing = rings.cpu;
  const txRing = rings.cpu + RING_BYTES;

  undo.push(() => {
    for (const buffer of [...rxBuffers, ...txBuffers]) k.kfree(unmap(buffer));
  });
  // The card must be stopped before its buffers are taken away.
  undo.push(() => k.writel(0, dev.mmio + NIC.CONTROL));
  k.writel(RING_SIZE, dev.mmio + NIC.RING_SIZE);
  k.writel(rings.dma, dev.mmio + NIC.RX_RING);
  k.writel(rings.dma + RING_BYTES, dev.mmio + NIC.TX_RING);
  // One descriptor stays empty, or a full ring would look like an empty one.
  while (rxBuffers.length < RING_SIZE - 1) {
    const buffer = newRxBuffer(GFP_KERNEL);
    if (buffer === null) return unwind();
    postRx(buffer);
  }

  if (k.request_irq(dev.irq, onInterrupt, dev.name) !== 0) return unwind();
  undo.push(() => k.free_irq(dev.irq));
  k.writel(NIC.CONTROL_ENABLE | (loopback ? NIC.CONTROL_LOOPBACK : 0), dev.mmio + NIC.CONTROL);
  k.printk(`${dev.name}: up, IRQ ${dev.irq}`);

  /** Frees the block if it cannot be mapped. */
  function map(cpu: Address, sizeBytes: number, direction: DmaDirection): MappedBuffer | null {
    const dma = k.dma_map_single(dev, cpu, sizeBytes, direction);
    if (!k.dma_mapping_error(dev, dma)) return { cpu, dma, sizeBytes, direction };
    k.kfree(cpu);
    return null;
  }

  function unmap({ cpu, dma, sizeBytes, direction }: MappedBuffer): Address {
    k.dma_unmap_single(dev, dma, sizeBytes, direction);
    return cpu;
  }

  function newRxBuffer(gfp: Gfp): MappedBuffer | null {
    const cpu = k.kmalloc(MAX_PACKET_BYTES, gfp);
    return cpu === NULL ? null : map(cpu, MAX_PACKET_BYTES, DMA_FROM_DEVICE);
  }

  /** Fills in descriptor `index`, and only then moves the tail past it. */
  function post(ring: Address, index: number, tailRegister: number, { dma, sizeBytes }: MappedBuffer): void {
    const descriptor = Descriptor.at(k, ring, index % RING_SIZE);
    descriptor.buffer = dma;
    descriptor.length = sizeBytes;
    descriptor.status = 0;
    k.writel((index + 1) % RING_SIZE, dev.mmio + tailRegister);
  }

  function postRx(buffer: MappedBuffer): void {
    post(rxRing, rxHead + rxBuffers.length, NIC.RX_TAIL, buffer);
    rxBuffers.push(buffer);
  }

  function isDone(ring: Address, index: number): boolean {
    return (Descriptor.at(k, ring, index).status & NIC.DESCRIPTOR_DONE) !== 0;
  }

  /** Takes the packet out of a filled buffer, and always puts one buffer back. Returns NULL if the packet is dropped. */
  function takePacket(filled: MappedBuffer, length: number): Address {
    if (length > COPY_BREAK_BYTES) {
      const fresh = newRxBuffer(QUIET_ATOMIC);
      postRx(fresh ?? filled);
      return fresh === null ? NULL : unmap(filled);
    }
    const copy = k.kmalloc(length, QUIET_ATOMIC);
    if (copy !== NULL) {
      k.dma_sync_single_for_cpu(dev, filled.dma, length, DMA_FROM_DEVICE);
      k.memcpy(copy, filled.cpu, length);
      k.dma_sync_single_for_device(dev, filled.dma, length, DMA_FROM_DEVICE);
    }
    postRx(filled);
    return copy;
  }

  function onInterrupt(): void {
    k.readl(dev.mmio + NIC.CAUSE);
    k.spin_lock(lock);
    while (txBuffers.length > 0 && isDone(txRing, txHead)) {
      k.kfree(unmap(txBuffers.shift() as MappedBuffer));
      txHead = (txHead + 1) % RING_SIZE;
      counters.txPending--;
      counters.txPackets++;
    }
    // The receiver may transmit, so it is called without the lock.
    k.spin_unlock(lock);
    while (isDone(rxRing, rxHead)) {
      const { length } = Descriptor.at(k, rxRing, rxHead);
      rxHead = (rxHead + 1) % RING_SIZE;
      const packet = takePacket(rxBuffers.shift() as MappedBuffer, length);
      counters[packet === NULL ? "rxDropped" : "rxPackets"]++;
      if (packet !== NULL) onReceive(packet, length);
    }
  }

  function enqueue(packet: ArrayLike<number>): number {
    if (txBuffers.length === RING_SIZE - 1) return -EBUSY;
    const cpu = k.kmalloc(packet.length, QUIET_ATOMIC);
    if (cpu !== NULL) k.writeBytes(cpu, packet);
    const buffer = cpu === NULL ? null : map(cpu, packet.length, DMA_TO_DEVICE);
    if (buffer === null) {
      counters.txDropped++;
      return -ENOMEM;
    }
    post(txRing, txHead + txBuffers.length, NIC.TX_TAIL, buffer);
    txBuffers.push(buffer);
    counters.txPending++;
    return 0;
  }

  function locked<T>(work: () => T): T {
    const flags = k.spin_lock_irqsave(lock);
    const result = work();
    k.spin_unlock_irqrestore(lock, flags);
    return result;
  }

  return {
    transmit: (packet) =>
      packet.length > 0 && packet.length <= MAX_PACKET_BYTES ? locked(() => enqueue(packet)) : -EINVAL,
    stats: () =>
      locked(() => {
        const { rxPackets, rxDropped, txPackets, txDropped, txPending } = counters;
        return { rxPackets, rxDropped: rxDropped + k.readl(dev.mmio + NIC.MISSED), txPackets, txDropped, txPending };
      }),
    remove: unwind,
  };
}
