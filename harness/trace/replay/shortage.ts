import { formatBytes, plural } from "../../../hal/format.js";
import { toHeapSettings } from "../../../kernel/heaps/settings.js";
import type { Manager } from "../managers.js";
import type { TraceSummary } from "../read.js";
import { ORDER_RULES } from "../targets/heap-target.js";
import type { FailedRequest } from "./replayer.js";

/** Why a manager did not grant a request, and the option that would help. */
export function explainFailure(manager: Manager, { sizeBytes, isResize }: FailedRequest, trace: TraceSummary): string {
  const noRoom = `no room for ${plural(sizeBytes, "byte")}`;
  if (manager.type === "kernel") return `${noRoom} on this board`;
  const inRegion = (size: number): string =>
    `${noRoom} in a region of ${formatBytes(size)}; the option size sets it, up to nearly 1 GiB`;
  if (manager.type === "module") return inRegion(manager.size);
  if (manager.type === "c") return inRegion(manager.handout.heapBytes);

  const { kind, size, blockSize, maxBlocks } = toHeapSettings(manager.options);
  if (kind === "pool" && sizeBytes > blockSize) {
    return `its blocks hold ${plural(blockSize, "byte")}, and the trace needs blockSize=${trace.largestRequestBytes}`;
  }
  // Holes take entries too, and with eager merging there is at most one for each block.
  if (kind === "table" && 2 * trace.peakLiveBlocks >= maxBlocks) {
    return `${inRegion(size)}. Its tables may be full instead: maxBlocks is ${maxBlocks}`;
  }
  const orderRule = ORDER_RULES[kind];
  return isResize && orderRule !== undefined && sizeBytes < size ? orderRule : inRegion(size);
}
