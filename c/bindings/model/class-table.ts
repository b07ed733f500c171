// Between a `struct class *` and the kernel's `DeviceClass`.
import { hex } from "../../../hal/format.js";
import { type Address, NULL } from "../../../hal/units.js";
import { IS_ERR } from "../../../kernel/core/error-pointers.js";
import type { DeviceClass } from "../../../kernel/model/class.js";
import type { HostCall } from "../binding.js";
import type { AttributeOwner } from "./attributes.js";
import { CLASS } from "./layouts.js";
import { callName } from "./state.js";

function makeTable(): Map<Address, DeviceClass> {
  return new Map();
}

/** The classes that are registered. */
export function classesOf(c: HostCall): Map<Address, DeviceClass> {
  return c.state(makeTable);
}

export function classAt(c: HostCall, address: Address): DeviceClass {
  if (address === NULL || IS_ERR(address)) c.host.core.gate.refuseHandle(callName(c), "class", "class_create", address);
  c.host.core.transfers.check("read", address, CLASS.end);
  return (
    classesOf(c).get(address) ??
    c.raise(
      "bad-argument",
      `${callName(c)}: the class at ${hex(address)} is not registered`,
      "Register a class before its devices, and remove it once, after them.",
    )
  );
}

export function classOwner(c: HostCall, address: Address): AttributeOwner {
  return { address, directory: classAt(c, address).directory, style: "own" };
}
