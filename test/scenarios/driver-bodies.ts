import { addDisk, addNetworkCard, GFP_KERNEL, NULL } from "kmemu";
import { expect } from "vitest";
import { pattern } from "../support.js";

/** Writes and reads back across a 64 KiB boundary. Any step may fail, but none may give wrong data. */
export const diskScenario = (probeDisk) =>
  function* (k) {
    const driver = probeDisk(k, addDisk(k).dev);
    if (driver === null) return;
    const block = k.kmalloc(70_000, GFP_KERNEL);
    if (block !== NULL) {
      const buffer = block + 65536 - 700;
      k.writeBytes(buffer, pattern(2048));
      if ((yield* driver.write(5, buffer, 2048)) === 0 && (yield* driver.read(5, block, 2048)) === 0) {
        expect(k.readBytes(block, 2048)).toEqual(pattern(2048));
      }
    }
    k.kfree(block);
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
  // The first packet leaves while two long ones arrive, so its interrupt can land in the next transmit.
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
  driver.transmit(pattern(10));
  card.inject(pattern(300));
  driver.remove();
  k.mdelay(1);
};
