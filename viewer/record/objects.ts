import type { Address } from "../../kernel/index.js";
import type { EventOf, KernelEvent, ObjectDestination } from "../../kernel/tracing.js";
import type { Frame } from "./frame.js";
import { Layer, type Mirror } from "./layer.js";
import type { Timeline } from "./timeline.js";

/** Completes "The object went ...", and is followed by its slab's address. */
const FREED_TO: Readonly<Record<ObjectDestination, string>> = {
  "free-list": "to the head of the free list of the slab at",
  array: "on top of the CPU's array of free objects. It belongs to the slab at",
  "free-space": "back to the free space at",
};

/** Follows the objects of SLUB, SLAB or SLOB. A large kmalloc block is no object: it is a span of `pageLayer`. */
export function mirrorObjects(timeline: Timeline, pageLayer: Layer): Mirror {
  const layer = new Layer(timeline);
  let liveBytes = 0;
  /** What each running kmalloc was asked for. Reclaim can make other calls before it has its object. */
  const requests = new WeakMap<Frame, EventOf<"size-class">>();

  function open({ address, sizeBytes, cache }: EventOf<"object-take">): void {
    // Without the checker, a double free can have one object handed out twice.
    if (layer.get(address) !== undefined) return;
    const label = cache === null ? "kmalloc block" : `Object of ${cache}`;
    const request = requests.get(timeline.frame);
    requests.delete(timeline.frame);
    const asked = request?.cache === cache ? request.sizeBytes : undefined;
    layer.open({ start: address, size: sizeBytes, owner: "slab", label, asked, cache: cache ?? undefined });
    liveBytes += sizeBytes;
  }

  /** Takes an object out of the bytes in use. Returns false if it was not in use. */
  function retire(address: Address): boolean {
    const object = layer.get(address);
    if (object?.owner !== "slab") return false;
    liveBytes -= object.size;
    return true;
  }

  function free({ address, slab, destination }: EventOf<"object-free">): void {
    if (layer.get(address) === undefined) return;
    const { frame } = timeline;
    const went = `went ${FREED_TO[destination]} ${timeline.write.address(slab)}.`;
    if (retire(address)) {
      frame.note(`The object ${went}`);
      frame.fixFocus(address);
    } else {
      frame.note(`${timeline.write.address(address)} left quarantine, and ${went}`);
      frame.suggestFocus(address);
    }
    layer.close(address);
  }

  function hold(address: Address): void {
    const home = retire(address) ? layer : pageLayer;
    home.amend(address, { owner: "held", label: `${home.get(address)?.label}, freed and in quarantine` });
    timeline.frame.note(
      `The checker keeps ${timeline.write.address(address)} in quarantine, so that a use after free is caught.`,
    );
    timeline.frame.fixFocus(address);
  }

  function hear(event: KernelEvent): void {
    if (event.type === "object-take") open(event);
    else if (event.type === "size-class") requests.set(timeline.frame, event);
    else if (event.type === "object-free") free(event);
    else if (event.type === "quarantine-hold") hold(event.address);
  }

  const chart = timeline.chart("Slab objects in use", "bytes", "slab");
  timeline.watchers.push({ beforeStep: () => chart(liveBytes) });
  return { layer, hear };
}
