import type { Image } from "../object/image.js";

export interface CompileOptions {
  /** Folders to search for headers, before kmemu's own. */
  readonly include?: readonly string[];
  /** Macros. `true` defines one as 1. */
  readonly define?: Readonly<Record<string, string | number | boolean>>;
}

export interface Built {
  readonly image: Image;
  /** What the compiler said, as it said it. Empty if it had nothing to say. */
  readonly warnings: string;
}

/** Compiles `.c` files, reads `.o` files, and links them all. Throws an `InputError` for whatever stops that. */
export declare function build(
  files: readonly string[],
  target: { readonly kind: "module" | "program"; readonly name: string },
  options: CompileOptions,
): Built;
