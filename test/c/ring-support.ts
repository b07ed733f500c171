import { fileURLToPath } from "node:url";
import { DMA_BIT_MASK } from "kmemu";

export const RING_DRIVER = fileURLToPath(new URL("ring-driver.c", import.meta.url));
const [REG_RING, REG_HEAD, REG_ENABLE] = [0, 4, 12];
const RING_SIZE = 2;
const DESC_BYTES = 16;

/** The card of ring-driver.c. */
export function addAdder(k) {
  const card = { ring: 0, tail: 0, status: 0, enabled: 0 };
  function finish(dev) {
    const at = card.ring + (card.tail++ % RING_SIZE) * DESC_BYTES;
    const desc = Buffer.from(dev.dmaRead(at, DESC_BYTES));
    const data = dev.dmaRead(desc.readUInt32LE(0), desc.readUInt16LE(8));
    desc.writeUInt16LE(1, 10);
    desc.writeUInt32LE(
      data.reduce((sum, byte) => sum + byte, 0),
      12,
    );
    dev.dmaWrite(at, desc);
    card.status = 1;
    dev.raiseIrq();
  }
  function read(offset) {
    if (offset === REG_ENABLE) return card.enabled;
    const { status } = card;
    card.status = 0;
    return status;
  }
  function write(offset, value, dev) {
    if (offset === REG_RING) card.ring = value;
    if (offset === REG_HEAD) dev.after(2000, () => finish(dev));
    if (offset === REG_ENABLE) card.enabled = value;
  }
  k.addDevice({ name: "adder", dmaMask: DMA_BIT_MASK(32), registers: { read, write } });
}
