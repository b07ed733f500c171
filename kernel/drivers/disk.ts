// A model driver for the disk controller. It uses only kmemu's public API: copy it, and import from "kmemu".
import {
  type Address,
  type BusAddress,
  type Completion,
  type Device,
  DISK,
  DMA_BIT_MASK,
  DMA_FROM_DEVICE,
  DMA_TO_DEVICE,
  type DmaBuffer,
  type DmaDirection,
  EINVAL,
  EIO,
  ENOMEM,
  GFP_KERNEL,
  type Kernel,
  NULL,
  SYSERR,
  struct,
  type Wait,
} from "../api.js";

export interface DiskDriver {
  readonly sectorCount: number;
  /** Reads whole sectors into memory that can be mapped for DMA. Gives 0, `-EINVAL`, `-ENOMEM` or `-EIO`. */
  read(sector: number, buffer: Address, sizeBytes: number): Wait<number>;
  /** Writes whole sectors. Gives what `read` gives. */
  write(sector: number, buffer: Address, sizeBytes: number): Wait<number>;
  /** Gives back all that `probeDisk` took. No request may be running. */
  remove(): void;
}

/** All that the driver keeps for one controller. */
interface BoundDisk {
  readonly k: Kernel;
  readonly dev: Device;
  readonly sectorCount: number;
  readonly shared: { status: number };
  readonly spare: DmaBuffer;
  /** A semaphore: one request at a time. */
  readonly turn: number;
  readonly finished: Completion;
}

/** As much of a request as one command can move. */
interface Piece {
  readonly direction: DmaDirection;
  readonly sector: number;
  readonly sizeBytes: number;
}

/** What the handler passes to the task that is waiting for it. */
const Shared = struct({ status: "u32" });
const TIMEOUT_MS = 1000;

/** Binds the driver to a disk controller. Returns `null`, holding nothing, if it cannot. */
export function probeDisk(k: Kernel, dev: Device): DiskDriver | null {
  // Each step that succeeds says how it is undone. A failure, and `remove`, undo them in reverse.
  const undo: (() => void)[] = [];
  function unwind(): null {
    for (const step of undo.splice(0).reverse()) step();
    return null;
  }

  if (k.dma_set_mask_and_coherent(dev, DMA_BIT_MASK(DISK.ADDRESS_LINES)) !== 0) return null;

  const sharedAddress = k.kzalloc(Shared.size, GFP_KERNEL);
  if (sharedAddress === NULL) return unwind();
  undo.push(() => k.kfree(sharedAddress));
  const shared = Shared.at(k, sharedAddress);

  // For the odd sector that lies across a 64 KiB boundary in the caller's buffer.
  const spare = k.dma_alloc_coherent(dev, DISK.SECTOR_BYTES, GFP_KERNEL);
  if (spare === null) return unwind();
  undo.push(() => k.dma_free_coherent(dev, DISK.SECTOR_BYTES, spare.cpu, spare.dma));

  const turn = k.semcreate(1);
  if (turn === SYSERR) return unwind();
  undo.push(() => k.semdelete(turn));

  // The handler can run as soon as it is installed, so all that it uses must exist by now.
  const finished = k.init_completion(`${dev.name} transfer`);
  if (k.request_irq(dev.irq, onInterrupt, dev.name) !== 0) return unwind();
  undo.push(() => k.free_irq(dev.irq));
  undo.push(() => k.writel(DISK.COMMAND_RESET, dev.mmio + DISK.COMMAND));

  const sectorCount = k.readl(dev.mmio + DISK.CAPACITY);
  k.printk(`${dev.name}: ${sectorCount} sectors, IRQ ${dev.irq}`);

  function onInterrupt(): void {
    const status = k.readl(dev.mmio + DISK.STATUS);
    if ((status & DISK.STATUS_DONE) === 0) return;
    k.writel(status, dev.mmio + DISK.STATUS);
    shared.status = status;
    k.complete(finished);
  }

  const disk: BoundDisk = { k, dev, sectorCount, shared, spare, turn, finished };
  return {
    sectorCount,
    read: (sector, buffer, sizeBytes) => request(disk, DMA_FROM_DEVICE, sector, buffer, sizeBytes),
    write: (sector, buffer, sizeBytes) => request(disk, DMA_TO_DEVICE, sector, buffer, sizeBytes),
    remove: unwind,
  };
}

/** Splits a request at each boundary that the controller cannot cross. */
function* request(
  disk: BoundDisk,
  direction: DmaDirection,
  firstSector: number,
  buffer: Address,
  sizeBytes: number,
): Wait<number> {
  const { k, turn } = disk;
  const count = sizeBytes / DISK.SECTOR_BYTES;
  if (![firstSector, count].every((value) => Number.isInteger(value) && value >= 0)) return -EINVAL;
  if (firstSector + count > disk.sectorCount) return -EINVAL;
  yield* k.wait(turn);
  let result = 0;
  for (let done = 0; done < count && result === 0; ) {
    const address = buffer + done * DISK.SECTOR_BYTES;
    const beforeBoundary = Math.floor((DISK.BOUNDARY_BYTES - (address % DISK.BOUNDARY_BYTES)) / DISK.SECTOR_BYTES);
    const sectors = Math.min(count - done, beforeBoundary);
    const piece = { direction, sector: firstSector + done, sizeBytes: Math.max(sectors, 1) * DISK.SECTOR_BYTES };
    result = yield* (sectors === 0 ? throughSpare : throughMapping)(disk, piece, address);
    done += piece.sizeBytes / DISK.SECTOR_BYTES;
  }
  k.signal(turn);
  return result;
}

function* throughMapping(disk: BoundDisk, piece: Piece, buffer: Address): Wait<number> {
  const { k, dev } = disk;
  const dma = k.dma_map_single(dev, buffer, piece.sizeBytes, piece.direction);
  if (k.dma_mapping_error(dev, dma)) return -ENOMEM;
  const result = yield* command(disk, piece, dma);
  k.dma_unmap_single(dev, dma, piece.sizeBytes, piece.direction);
  return result;
}

function* throughSpare(disk: BoundDisk, piece: Piece, buffer: Address): Wait<number> {
  const { k, spare } = disk;
  if (piece.direction === DMA_TO_DEVICE) k.memcpy(spare.cpu, buffer, piece.sizeBytes);
  const result = yield* command(disk, piece, spare.dma);
  if (piece.direction === DMA_FROM_DEVICE && result === 0) k.memcpy(buffer, spare.cpu, piece.sizeBytes);
  return result;
}

/** One command, from start to interrupt. */
function* command(
  { k, dev, shared, finished }: BoundDisk,
  { direction, sector, sizeBytes }: Piece,
  dma: BusAddress,
): Wait<number> {
  k.reinit_completion(finished);
  k.writel(sector, dev.mmio + DISK.SECTOR);
  k.writel(sizeBytes / DISK.SECTOR_BYTES, dev.mmio + DISK.COUNT);
  k.writel(dma, dev.mmio + DISK.ADDRESS);
  k.writel(direction === DMA_TO_DEVICE ? DISK.COMMAND_WRITE : DISK.COMMAND_READ, dev.mmio + DISK.COMMAND);
  if ((yield* k.wait_for_completion_timeout(finished, k.msecs_to_jiffies(TIMEOUT_MS))) === 0) {
    // The controller must be stopped before its buffer is taken away.
    k.writel(DISK.COMMAND_RESET, dev.mmio + DISK.COMMAND);
    return -EIO;
  }
  return (shared.status & DISK.STATUS_ERROR) === 0 ? 0 : -EIO;
}
