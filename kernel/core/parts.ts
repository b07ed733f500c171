/** The key under which a kernel or a heap keeps its inner parts, for tools that watch it from outside. */
export const PARTS: unique symbol = Symbol("parts");
