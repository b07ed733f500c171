// After its tag, a tasklet_struct has | func or callback | data | use_callback | starts_disabled |.
import { type Address, WORD_BYTES } from "../../../hal/units.js";
import { isInUse } from "../../../kernel/core/handles.js";
import type { Tasklet } from "../../../kernel/irq/tasklets.js";
import { type BindingTable, bind, type HostCall } from "../binding.js";
import { fieldOf, find, initialise, type Kind, named, revisit, start, TAG_BYTES } from "./residents.js";

const FUNCTION = 0;
const DATA = 1;
const USE_CALLBACK = 2;
const STARTS_DISABLED = 3;

function make({ k, host, code }: HostCall, address: Address, name: string): Tasklet {
  const run = (): void => {
    revisit(host, TASKLET, address, name);
    const argument = fieldOf(host, address, USE_CALLBACK) === 0 ? fieldOf(host, address, DATA) : address;
    code.callNow(fieldOf(host, address, FUNCTION), argument);
  };
  const tasklet = k.tasklet_setup(named(name, run));
  if (fieldOf(host, address, STARTS_DISABLED) !== 0) k.tasklet_disable_nosync(tasklet);
  return tasklet;
}

export const TASKLET: Kind<Tasklet> = {
  noun: "tasklet",
  type: "struct tasklet_struct",
  sizeBytes: TAG_BYTES + 4 * WORD_BYTES,
  magic: 0x5ea10009,
  initialisers: "tasklet_setup, tasklet_init or DECLARE_TASKLET",
  mayBeCopied: true,
  use: "scheduled",
  cure: "First stop whatever may schedule it, then call tasklet_kill.",
  make,
  isInUse,
};

export const TASKLET_BINDINGS: BindingTable = {
  __kmemu_tasklet_init: bind("void", ["ptr", "ptr", "opaque", "uint", "int"], (c, t, name, fn, data, useCallback) =>
    initialise(c, TASKLET, t, name, [fn, data, useCallback]),
  ),
  __kmemu_tasklet_is_scheduled: bind("int", ["ptr"], (c, t) => isInUse(find(c, TASKLET, t))),
  tasklet_schedule: bind("void", ["ptr"], (c, t) => c.k.tasklet_schedule(start(c, TASKLET, t))),
  tasklet_kill: bind("void", ["ptr"], (c, t) => c.k.tasklet_kill(find(c, TASKLET, t))),
  tasklet_disable: bind("void", ["ptr"], (c, t) => c.k.tasklet_disable(find(c, TASKLET, t))),
  tasklet_disable_nosync: bind("void", ["ptr"], (c, t) => c.k.tasklet_disable_nosync(find(c, TASKLET, t))),
  tasklet_enable: bind("void", ["ptr"], (c, t) => c.k.tasklet_enable(find(c, TASKLET, t))),
};
