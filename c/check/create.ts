import type { CodeHost } from "../../kernel/boot/host.js";
import type { PlacedImage } from "../object/image.js";
import { PlainActivation } from "./activation.js";
import { CheckedActivation } from "./checked-activation.js";
import { type Engine, NO_ORIGIN } from "./engine.js";
import { Knowledge } from "./values/knowledge.js";
import { Windows } from "./windows.js";

/** Without `debug` there is no checker, and the engine only runs the code. */
export function createEngine(host: CodeHost): Engine {
  const { machine, checker } = host.core;
  const gone: PlacedImage[] = [];
  const shared = { host, reads: new Windows(machine.mmu, false), writes: new Windows(machine.mmu, true), gone };
  const knowledge = checker && new Knowledge(shared, checker);
  return {
    removeImage(placed) {
      gone.push(placed);
      knowledge?.endImage(placed);
    },
    start: (setting) =>
      knowledge === null
        ? new PlainActivation(shared, setting, null)
        : new CheckedActivation(shared, setting, knowledge),
    originOf: (address) => knowledge?.originOf(address) ?? NO_ORIGIN,
    checkReach: (origin, address, sizeBytes, access, call) =>
      knowledge?.checkReach(origin, address, sizeBytes, access, call),
    watchHeap: (heap) => knowledge?.watchHeap(heap),
    markUnwritten: (address, sizeBytes) => knowledge?.openFrame(address, address + sizeBytes),
    firstUnwritten: (address, sizeBytes) => knowledge?.firstUnwritten(address, sizeBytes),
    copied: (to, from, sizeBytes) => knowledge?.copied(to, from, sizeBytes),
  };
}
