// What `npm start` runs: each part of the kernel, once.
import { fileURLToPath } from "node:url";
import { addDisk, GFP_DMA, GFP_KERNEL, type Kernel, KiB, PAGE_SIZE, probeDisk } from "kmemu";
import { replayTrace } from "kmemu/harness";

const TRACE = fileURLToPath(new URL("../../traces/linux/e1000-up-down.ftrace.gz", import.meta.url));

const hex = (value: number): string => `0x${value.toString(16).padStart(6, "0")}`;
const heading = (text: string): void => console.log(`\n${text}`);
const row = (label: string, text: string): void => console.log(`  ${label.padEnd(44)} ${text}`);

export default async function tour(k: Kernel): Promise<void> {
  console.log(
    `Booted ${k.board.name}: ${k.board.ram / KiB / KiB} MiB of RAM, ${k.allocator.toUpperCase()}, checker on`,
  );
  for (const zone of k.inspect.zones()) row(`zone ${zone.name}, up to ${hex(zone.end)}`, `${zone.free} pages free`);
  row(`Xinu's heap, from ${hex(k.minheap)}`, `${(k.maxheap - k.minheap) / KiB} KiB free`);

  heading("Replay a real Linux trace: a network card brought up and down");
  const { allocations, frees, failed, peakLiveBytes } = await replayTrace(k, TRACE);
  row(`${allocations} allocations, ${frees} frees, ${failed} failed`, `peak ${peakLiveBytes} bytes live`);
  k.reclaim();

  heading("Take memory from each allocator");
  const ring = k.__get_free_pages(GFP_KERNEL | GFP_DMA, 2);
  const object = k.kmalloc(100, GFP_KERNEL);
  const block = k.getmem(1000);
  const stack = k.getstk(8192);
  row("__get_free_pages(GFP_KERNEL | GFP_DMA, 2)", `${hex(ring)}  four pages that a device can reach`);
  row("kmalloc(100, GFP_KERNEL)", `${hex(object)}  in ${k.inspect.address(object).cache}`);
  row("getmem(1000)", `${hex(block)}  from the bottom of the heap`);
  row("getstk(8192)", `${hex(stack)}  from the top`);

  heading("Move data with the disk driver");
  const driver = probeDisk(k, addDisk(k).dev);
  if (driver === null) throw new Error("the disk driver's probe failed");
  const message = new TextEncoder().encode("Hello from ZONE_DMA");
  k.memset(ring, 0, 2 * PAGE_SIZE);
  k.writeBytes(ring, message);
  const wrote = k.run(driver.write(0, ring, 2 * PAGE_SIZE));
  row(`write 16 sectors from ${hex(ring)}`, `result ${wrote}, at tick ${k.jiffies()}`);
  const copy = ring + 2 * PAGE_SIZE;
  const read = k.run(driver.read(0, copy, 2 * PAGE_SIZE));
  const text = new TextDecoder().decode(k.readBytes(copy, message.length));
  row(`read them back into ${hex(copy)}`, `result ${read}, at tick ${k.jiffies()}: "${text}"`);

  heading("Physical memory now");
  process.stdout.write(k.inspect.map({ colour: process.stdout.isTTY && process.stdout.hasColors(256) }));

  heading("Give it all back");
  driver.remove();
  k.freestk(stack, 8192);
  k.freemem(block, 1000);
  k.kfree(object);
  k.free_pages(ring, 2);
  k.reclaim();
  k.verify();
  const { free, managed } = k.inspect.pages();
  k.shutdown();
  row(`${free} of ${managed} pages free`, `${k.reports.length} bugs or leaks`);
}
