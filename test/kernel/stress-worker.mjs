// One CPU of the stress test. It allocates, stamps, hands over, checks and frees, until it has made its share of calls.
import { parentPort, workerData } from "node:worker_threads";
import { __GFP_NOWARN, attach, GFP_ATOMIC, GFP_KERNEL, NULL, PAGE_SIZE, SYSERR } from "../../dist/index.js";
import { KINDS, stressBlocks } from "./stress-blocks.mjs";

const { handle, cpu, cache, calls, shared } = workerData;
const k = attach(handle, cpu);
const blocks = stressBlocks(k, cache, shared);
let state = cpu * 2654435761;
const below = (limit) => {
  state = (Math.imul(state, 1664525) + 1013904223) | 0;
  return (state >>> 8) % limit;
};

const live = [];
let failures = 0;
let isFilling = true;
for (let made = 0; made < calls; made++) {
  if (live.length === 0 || below(8) < (isFilling ? 6 : 2)) {
    const kind = KINDS[below(KINDS.length)];
    const size =
      kind === "pages"
        ? PAGE_SIZE << below(3)
        : kind === "cache"
          ? cache.objectSize
          : 16 + 8 * below(below(20) === 0 ? 1500 : 60);
    const address = blocks.take(kind, size, (below(2) ? GFP_KERNEL : GFP_ATOMIC) | __GFP_NOWARN);
    if (address === NULL || address === SYSERR) isFilling = ++failures % 50 !== 0 && isFilling;
    else live.push(address);
    if (live.length < 10) isFilling = true;
    continue;
  }
  const index = below(live.length);
  const address = live[index];
  live[index] = live.at(-1);
  live.pop();
  // Swapping with a mailbox gives this CPU a block that another may have allocated.
  const toFree = below(2) ? Atomics.exchange(shared.mailboxes, below(shared.mailboxes.length), address) : address;
  if (toFree !== NULL) blocks.free(toFree);
}
live.forEach(blocks.free);
k.detach();
parentPort.postMessage(failures);
