import {
  addDisk,
  addNetworkCard,
  boards,
  DISK,
  EBUSY,
  EINVAL,
  GFP_ATOMIC,
  GFP_DMA,
  GFP_KERNEL,
  KiB,
  MiB,
  probeDisk,
  probeNetworkCard,
} from "kmemu";
import { describe, expect, test } from "vitest";
import { exhaust, expectAllBack, pattern, sameBytes, start } from "../../support.js";

describe.each([boards.xinu16, boards.pc32])("on $name", (board) => {
  test.each([
    ["ZONE_DMA", GFP_DMA],
    ["bounced", 0],
  ])("the disk driver writes and reads back 8 MiB from %s buffers", (_, zone) => {
    const k = start({ board, stacks: false });
    const disk = addDisk(k, { sectorCount: 16384 });
    const driver = probeDisk(k, disk.dev);
    const CHUNK = 128 * KiB;
    const data = pattern(8 * MiB);
    const block = k.kmalloc(CHUNK + 100, GFP_KERNEL | zone);
    expect(block + CHUNK < 4 * MiB).toBe(zone === GFP_DMA);
    // The odd start puts a sector across each 64 KiB boundary.
    const buffer = block + 100;
    k.run(function* () {
      for (let offset = 0; offset < data.length; offset += CHUNK) {
        k.writeBytes(buffer, data.subarray(offset, offset + CHUNK));
        expect(yield* driver.write(offset / 512, buffer, CHUNK)).toBe(0);
      }
      for (let offset = 0; offset < data.length; offset += CHUNK) {
        expect(yield* driver.read(offset / 512, block, CHUNK)).toBe(0);
        expect(sameBytes(k.readBytes(block, CHUNK), data.subarray(offset, offset + CHUNK))).toBe(true);
      }
      expect([yield* driver.read(16384, block, 512), yield* driver.read(0, block, 100)]).toEqual([-EINVAL, -EINVAL]);
    });
    expect(sameBytes(disk.contents(), data)).toBe(true);
    k.kfree(block);
    driver.remove();
    expectAllBack(k);
  });

  test.each([false, true])("the network driver carries 100,000 packets in order (memory pressure: %s)", (pressure) => {
    const k = start({ board, stacks: false });
    const COUNT = 100_000;
    const filler = pattern(1518);
    const packetFor = (number) => {
      const packet = filler.slice(0, 4 + ((number * 7919) % 1515));
      new DataView(packet.buffer).setUint32(0, number, true);
      return packet;
    };
    const held = [];
    let last = -1;
    let wrong = 0;
    const onReceive = (packet, length) => {
      const number = k.read32(packet);
      if (number <= last || !sameBytes(k.readBytes(packet, length), packetFor(number))) wrong++;
      last = number;
      // A slow reader lets packets pile up, which is what runs memory out.
      if (held.push(packet) === (pressure ? 400 : 1)) held.splice(0).forEach(k.kfree);
    };
    const driver = probeNetworkCard(k, addNetworkCard(k).dev, { onReceive, loopback: true });
    const release = pressure ? exhaust(k, GFP_ATOMIC) : () => {};
    for (let number = 0; number < COUNT; number++) {
      while (driver.transmit(packetFor(number)) === -EBUSY) k.udelay(100);
      if (number % 1000 === 0) held.splice(0).forEach(k.kfree);
    }
    k.mdelay(5);

    const { rxPackets, rxDropped, txDropped, txPending } = driver.stats();
    expect([wrong, txPending, rxPackets + rxDropped + txDropped]).toEqual([0, 0, COUNT]);
    expect([rxPackets > 0, rxDropped + txDropped > 0]).toEqual([true, pressure]);
    held.forEach(k.kfree);
    release();
    driver.remove();
    expectAllBack(k);
  });
});

test("requests from several processes take turns on the disk", () => {
  const k = start();
  const driver = probeDisk(k, addDisk(k, { image: pattern(2048) }).dev);
  const buffer = k.kmalloc(2048, GFP_KERNEL);
  const pids = [3, 1, 0, 2].map((sector) =>
    k.create(() => driver.read(sector, buffer + sector * 512, 512), 4096, 30, "reader"),
  );
  pids.forEach(k.resume);
  for (const pid of pids) k.run(k.join(pid));
  expect(k.readBytes(buffer, 2048)).toEqual(pattern(2048));
});

test("the disk controller flags a command that is out of range, and a reset stops a transfer", () => {
  const k = start();
  const { dev } = addDisk(k, { sectorCount: 4 });
  const command = (sector, last) => {
    for (const [register, value] of [
      [DISK.SECTOR, sector],
      [DISK.COUNT, 1],
      [DISK.COMMAND, DISK.COMMAND_READ],
      [DISK.COMMAND, last],
    ])
      k.writel(value, dev.mmio + register);
    k.mdelay(1);
    return k.readl(dev.mmio + DISK.STATUS);
  };
  expect([command(4, DISK.COMMAND_READ), command(0, DISK.COMMAND_RESET)]).toEqual([
    DISK.STATUS_DONE | DISK.STATUS_ERROR,
    0,
  ]);
});

test("the card sends to the wire, and counts what it has no descriptor for", () => {
  const k = start();
  const card = addNetworkCard(k);
  const driver = probeNetworkCard(k, card.dev, { onReceive: k.kfree });
  driver.transmit([1, 2, 3]);
  const accepted = Array.from({ length: 20 }, () => card.inject(pattern(60))).filter(Boolean);
  k.mdelay(1);
  expect([card.sent, accepted.length]).toEqual([[Uint8Array.of(1, 2, 3)], 15]);
  expect(driver.stats()).toEqual({ rxPackets: 15, rxDropped: 5, txPackets: 1, txDropped: 0, txPending: 0 });
});

test("the same seed gives the same log, tick for tick", () => {
  const logFor = (seed) => {
    const k = start({ seed, faults: { probability: 0.02 } });
    const onReceive = (packet, length) => [k.printk("got", length, "at", packet), k.kfree(packet)];
    let driver = null;
    const { dev } = addNetworkCard(k);
    while (driver === null) driver = probeNetworkCard(k, dev, { onReceive, loopback: true });
    for (let count = 0; count < 200; count++) {
      driver.transmit(pattern(1 + Math.floor(k.random() * 1500)));
      k.udelay(Math.floor(k.random() * 80));
    }
    return k.dmesg();
  };
  expect(logFor(5)).toBe(logFor(5));
  expect(logFor(5)).not.toBe(logFor(6));
});
