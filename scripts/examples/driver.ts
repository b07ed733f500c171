import { addDisk, DISK, GFP_KERNEL, type Kernel } from "kmemu";

export default function* readFirstSector(k: Kernel) {
  const { dev } = addDisk(k, { image: new TextEncoder().encode("Hello, DMA!") });

  const buffer = k.dma_alloc_coherent(dev, DISK.SECTOR_BYTES, GFP_KERNEL);
  if (buffer === null) return;
  const done = k.init_completion();
  const onInterrupt = (): void => {
    k.writel(DISK.STATUS_DONE, dev.mmio + DISK.STATUS);
    k.complete(done);
  };

  if (k.request_irq(dev.irq, onInterrupt, "disk") === 0) {
    k.writel(0, dev.mmio + DISK.SECTOR);
    k.writel(1, dev.mmio + DISK.COUNT);
    k.writel(buffer.dma, dev.mmio + DISK.ADDRESS);
    k.writel(DISK.COMMAND_READ, dev.mmio + DISK.COMMAND);
    yield* k.wait_for_completion(done);
    console.log(new TextDecoder().decode(k.readBytes(buffer.cpu, 11)));
    k.free_irq(dev.irq);
  }
  k.dma_free_coherent(dev, DISK.SECTOR_BYTES, buffer.cpu, buffer.dma);
}
