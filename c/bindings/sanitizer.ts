// What the checks that the compiler puts into the code call when they fail.
import { type Address, WORD_BYTES } from "../../hal/units.js";
import { type BindingTable, bind, type HostCall } from "./binding.js";

// The compiler describes a check by a source location of three words, and then a pointer to each type involved.
const ARRAY_TYPE_OFFSET = 3 * WORD_BYTES;
const INDEX_TYPE_OFFSET = 4 * WORD_BYTES;
// A type has 16 bits for its kind, 16 for its details, and then its name in quotes.
const DETAILS_OFFSET = 2;
const NAME_OFFSET = 4;

/** An integer type's details are the logarithm of its width, doubled, plus 1 if it is signed. */
function readInteger({ host }: HostCall, type: Address, handle: number): bigint {
  const { transfers } = host.core;
  const details = transfers.load(type + DETAILS_OFFSET, 2);
  const bits = 1 << (details >> 1);
  // One that does not fit a register is passed by its address.
  const value =
    bits <= 32
      ? BigInt(handle)
      : BigInt(transfers.load(handle, WORD_BYTES)) | (BigInt(transfers.load(handle + WORD_BYTES, WORD_BYTES)) << 32n);
  return (details & 1) === 1 ? BigInt.asIntN(bits, value) : value;
}

function indexOutOfBounds(call: HostCall, check: Address, handle: number): void {
  const { transfers, checker } = call.host.core;
  if (checker === null) return;
  const type = call.string(transfers.load(check + ARRAY_TYPE_OFFSET, WORD_BYTES) + NAME_OFFSET);
  const index = readInteger(call, transfers.load(check + INDEX_TYPE_OFFSET, WORD_BYTES), handle);
  const cure = "Check the index against the length of the array. Even an unused pointer must lie in it, or at its end.";
  call.raise("out-of-bounds", `index ${index} is outside an array of type ${type}`, cure);
}

export const SANITIZER_BINDINGS: BindingTable = {
  __ubsan_handle_out_of_bounds: bind("void", ["opaque", "uint"], indexOutOfBounds),
};
