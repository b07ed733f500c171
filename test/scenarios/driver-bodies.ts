import { addDisk, addNetworkCard, EIO, GFP_KERNEL, NULL, SYSERR } from "kmemu";
import { expect } from "vitest";
import { pattern } from "../support.js";

/** Two processes each write and read back, one across a 64 KiB boundary. Memory may run out, but nothing else go wrong. */
export const diskScenario = (probeDisk) =>
  function* (k) {
    const driver = probeDisk(k, addDisk(k).dev);
    if (driver === null) return;
    function* roundTrip(sector, offset, length) {
      const block = k.kmalloc(70_000, GFP_KERNEL);
      if (block === NULL) return;
      k.writeBytes(block + offset, pattern(length, sector));
      const results = [yield* driver.write(sector, block + offset, length), yield* driver.read(sector, block, length)];
      expect(results).not.toContain(-EIO);
      if (results.every((result) => result === 0)) expect(k.readBytes(block, length)).toEqual(pattern(length, sector));
      k.kfree(block);
    }
    const other = k.create(() => roundTrip(50, 1024, 512), 4096, 20, "other");
    if (other !== SYSERR) k.resume(other);
    yield* roundTrip(5, 65536 - 700, 2048);
    if (other !== SYSERR) yield* k.join(other);
    driver.remove();
  };

/** Packets arrive while others are being sent. Each is delivered whole or counted as dropped. */
export const networkScenario = (probeNetworkCard) => (k) => {
  const card = addNetworkCard(k);
  const onReceive = (packet, length) => {
    expect(Buffer.compare(k.readBytes(packet, length), pattern(length))).toBe(0);
    k.kfree(packet);
  };
  const driver = probeNetworkCard(k, card.dev, { onReceive });
  if (driver === null) return;
  driver.transmit(pattern(64));
  card.inject(pattern(1400));
  card.inject(pattern(1500));
  driver.transmit(pattern(900));
  k.mdelay(1);
  card.inject(pattern(60));
  driver.transmit(pattern(10));
  k.mdelay(1);
  const { rxPackets, rxDropped, txPackets, txDropped, txPending } = driver.stats();
  expect([rxPackets + rxDropped, txPackets + txDropped, txPending, card.sent.length]).toEqual([3, 3, 0, txPackets]);
  for (const packet of card.sent) expect([64, 900, 10]).toContain(packet.length);
  driver.transmit(pattern(10));
  card.inject(pattern(300));
  driver.remove();
  k.mdelay(1);
};
