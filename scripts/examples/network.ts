// The model network driver under a little traffic, beside a block from each of the other allocators.
// To see inside it: kmemu run scripts/examples/network.ts --html network.html
import { addNetworkCard, GFP_ATOMIC, GFP_KERNEL, type Kernel, KiB, NULL, probeNetworkCard, SYSERR } from "kmemu";

const PACKET_SIZES = [60, 1400, 590, 1500, 90, 1500, 1200, 64, 980, 1500, 300, 1500];
const CAPTURE_ORDER = 4;

export default function (k: Kernel): void {
  const card = addNetworkCard(k);
  const flows = k.kmem_cache_create("flow", 200, 0, 0);
  const capture = k.__get_free_pages(GFP_KERNEL, CAPTURE_ORDER);
  const routes = k.getmem(96 * KiB);
  const stack = k.getstk(64 * KiB);
  const table = k.vmalloc(80 * KiB);

  const packets: number[] = [];
  const records: number[] = [];
  function onReceive(packet: number): void {
    packets.push(packet);
    const record = flows === null ? NULL : k.kmem_cache_alloc(flows, GFP_ATOMIC);
    if (record !== NULL) records.push(record);
  }

  const driver = probeNetworkCard(k, card.dev, { onReceive });
  for (const sizeBytes of PACKET_SIZES) {
    card.inject(new Uint8Array(sizeBytes));
    driver?.transmit(new Uint8Array(sizeBytes));
    k.mdelay(1);
  }
  console.log(`Received ${packets.length} packets.`);

  driver?.remove();
  for (const packet of packets) k.kfree(packet);
  if (flows !== null) for (const record of records) k.kmem_cache_free(flows, record);
  k.kmem_cache_destroy(flows);
  k.vfree(table);
  if (stack !== SYSERR) k.freestk(stack, 64 * KiB);
  if (routes !== SYSERR) k.freemem(routes, 96 * KiB);
  k.free_pages(capture, CAPTURE_ORDER);
}
