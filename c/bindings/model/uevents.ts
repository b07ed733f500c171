// What follows from a device's arrival: its node in /dev, and its `dev` and `uevent` files.
import { type Address, NULL, WORD_BYTES } from "../../../hal/units.js";
import { majorOf, minorOf } from "../../../kernel/file/char-devices.js";
import type { ModelDevice } from "../../../kernel/model/bus.js";
import { StandardFile } from "../../../kernel/model/file-entry.js";
import { TextNode } from "../../../kernel/model/text-file.js";
import { atOnce, type Wait } from "../../../kernel/task/process.js";
import { writeString } from "../base/bytes.js";
import { measuredCall } from "../base/formatting-calls.js";
import { type BindingTable, bind, type HostCall } from "../binding.js";
import { findDevice } from "./device-table.js";
import { kobjectAt } from "./kobject-table.js";
import { CLASS, DEVICE, DEVICE_TYPE } from "./layouts.js";
import { allocateRecord, callDriver, freeRecord, sysfsOf } from "./state.js";

/** The variables of each `struct kobj_uevent_env` that a callback is filling. */
function makeEnvironments(): Map<Address, string[]> {
  return new Map();
}

/** The name under /dev: what a `devnode` callback says, or else the device's own. */
function* nodeName(c: HostCall, { address, kobject }: ModelDevice): Wait<string> {
  const callbacks = [
    DEVICE_TYPE.optional(c, DEVICE.get(c, address, "type"), "devnode"),
    CLASS.optional(c, DEVICE.get(c, address, "class"), "devnode"),
  ];
  for (const devnode of callbacks.filter((fn) => fn !== NULL)) {
    const answers = allocateRecord(c, "device's mode and owner", 3 * WORD_BYTES);
    if (answers === NULL) break;
    const text =
      (yield* callDriver(c, devnode, address, answers, answers + WORD_BYTES, answers + 2 * WORD_BYTES)) >>> 0;
    freeRecord(c, answers);
    if (text === NULL) continue;
    const name = c.string(text);
    c.k.kfree(text);
    return name;
  }
  return kobject.name.replaceAll("!", "/");
}

/** What the device's class and type add to an event. */
function* ownVariables(c: HostCall, address: Address): Wait<string[]> {
  const variables: string[] = [];
  const callbacks = [
    CLASS.optional(c, DEVICE.get(c, address, "class"), "dev_uevent"),
    DEVICE_TYPE.optional(c, DEVICE.get(c, address, "type"), "uevent"),
  ];
  for (const uevent of callbacks.filter((fn) => fn !== NULL)) {
    const environment = allocateRecord(c, "kobj_uevent_env", WORD_BYTES);
    if (environment === NULL) break;
    c.state(makeEnvironments).set(environment, variables);
    yield* callDriver(c, uevent, address, environment);
    c.state(makeEnvironments).delete(environment);
    freeRecord(c, environment);
  }
  return variables;
}

/** For a device that has just been added. Gives what takes its node away. */
export function* announce(c: HostCall, device: ModelDevice): Wait<() => void> {
  const { address, kobject } = device;
  const number = DEVICE.get(c, address, "devt");
  const [major, minor] = [majorOf(number), minorOf(number)];
  const name = major === 0 ? null : yield* nodeName(c, device);

  function addFile(file: string, lines: () => Wait<string[]>): void {
    function* show(page: Address): Wait<number> {
      return writeString(c, page, (yield* lines()).map((line) => `${line}\n`).join(""));
    }
    const { parts } = sysfsOf(c);
    kobject.directory?.add(file, new StandardFile(parts, new TextNode(parts, 0o444, { show }, true), "sysfs"));
  }

  if (name !== null) addFile("dev", () => atOnce([`${major}:${minor}`]));
  addFile("uevent", function* () {
    const numbers = name === null ? [] : [`MAJOR=${major}`, `MINOR=${minor}`, `DEVNAME=${name}`];
    return [...numbers, ...(yield* ownVariables(c, address))];
  });
  const hasNode = name !== null && c.host.files.add(`/dev/${name}`, number);
  yield* ownVariables(c, address);
  return () => {
    if (hasNode) c.host.files.remove(`/dev/${name}`);
  };
}

function addVariable(c: HostCall, text: string, environment: Address): number {
  const variables =
    c.state(makeEnvironments).get(environment) ??
    c.raise("bad-argument", "add_uevent_var: that is not an event's environment", "Pass what the callback was given.");
  variables.push(text);
  return 0;
}

/** No process listens, so all that shows of an event is that a device's callbacks run. */
function* send(c: HostCall, kobj: Address): Wait<number> {
  c.host.core.gate.enterReclaiming(c.name);
  const kobject = kobjectAt(c, kobj);
  if (findDevice(c, kobj)?.kobject === kobject) yield* ownVariables(c, kobj);
  return 0;
}

export const UEVENT_BINDINGS: BindingTable = {
  __kmemu_add_uevent_var: measuredCall("int", ["ptr"], addVariable),
  kobject_uevent: bind("int", ["ptr", "uint"], send),
  kobject_uevent_env: bind("int", ["ptr", "uint", "ptr"], send),
};
