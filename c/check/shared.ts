import type { CodeHost } from "../../kernel/boot/host.js";
import type { PlacedImage } from "../object/image.js";
import type { Windows } from "./windows.js";

/** What all the activations of one kernel have in common. */
export interface Shared {
  readonly host: CodeHost;
  readonly reads: Windows;
  readonly writes: Windows;
  /** The images that have been unloaded, oldest first. */
  readonly gone: readonly PlacedImage[];
}
