// The reference counts of <linux/module.h>. A NULL module is the kernel itself, which never goes.
import { hex } from "../../../hal/format.js";
import { type Address, NULL } from "../../../hal/units.js";
import type { ModuleUse } from "../../../kernel/module/calls.js";
import { type BindingTable, bind, type HostCall } from "../binding.js";

/** How many of each module's references these calls have taken. The rest are those of open files. */
function makeCounts(): WeakMap<ModuleUse, number> {
  return new WeakMap();
}

function moduleAt(c: HostCall, address: Address): ModuleUse {
  c.host.core.gate.enter();
  return (
    c.host.modules.at(address) ??
    c.raise("bad-argument", `${c.name}: ${hex(address)} is no module`, "Pass THIS_MODULE.")
  );
}

function get(c: HostCall, address: Address, evenIfGoing: boolean): boolean {
  if (address === NULL) return true;
  const [module, counts] = [moduleAt(c, address), c.state(makeCounts)];
  if (module.isGoing && !evenIfGoing) return false;
  counts.set(module, (counts.get(module) ?? 0) + 1);
  module.get();
  return true;
}

function put(c: HostCall, address: Address): void {
  if (address === NULL) return;
  const [module, counts] = [moduleAt(c, address), c.state(makeCounts)];
  const count = counts.get(module) ?? 0;
  if (count === 0) {
    const cure = "Call module_put once for each try_module_get. The kernel drops an open file's reference by itself.";
    c.raise("double-free", `${c.name}: no reference to ${module.label} has been taken`, cure);
  }
  counts.set(module, count - 1);
  module.put();
}

export const MODULE_REFERENCE_BINDINGS: BindingTable = {
  try_module_get: bind("int", ["ptr"], (c, module) => get(c, module, false)),
  __module_get: bind("void", ["ptr"], (c, module) => get(c, module, true)),
  module_put: bind("void", ["ptr"], put),
  module_refcount: bind("int", ["ptr"], (c, module) => moduleAt(c, module).references),
};
