// <linux/random.h>
import { type BindingTable, bind } from "../binding.js";

export const RANDOM_BINDINGS: BindingTable = {
  get_random_u32: bind("uint", [], (c) => Math.floor(c.k.random() * 2 ** 32)),
  get_random_bytes: bind("void", ["ptr", "uint"], (c, to, sizeBytes) => {
    c.reach(to, sizeBytes, "write");
    // A wild size is reported before the host makes that many bytes.
    c.host.core.transfers.check("write", to, sizeBytes);
    const bytes = Uint8Array.from({ length: sizeBytes }, () => c.k.random() * 256);
    c.k.writeBytes(to, bytes);
  }),
};
