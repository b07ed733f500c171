import type { CodeHost } from "../../kernel/boot/host.js";
import type { PlacedImage } from "../object/image.js";
import { PlainActivation } from "./activation.js";
import { type Engine, NO_ORIGIN } from "./engine.js";
import { Windows } from "./windows.js";

export function createEngine(host: CodeHost): Engine {
  const { mmu } = host.core.machine;
  const gone: PlacedImage[] = [];
  const shared = { host, reads: new Windows(mmu, false), writes: new Windows(mmu, true), gone };
  return {
    addImage() {},
    removeImage: (placed) => gone.push(placed),
    start: (setting) => new PlainActivation(shared, setting),
    originOf: () => NO_ORIGIN,
    checkReach() {},
    copied() {},
  };
}
