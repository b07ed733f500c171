import { NULL, PAGE_SIZE } from "../../../hal/units.js";
import { EINVAL } from "../../../kernel/core/errno.js";
import { decodeUtf8 } from "../../bindings/base/bytes.js";
import { type BindingTable, bind } from "../../bindings/binding.js";
import { OPEN_MAX } from "../descriptors.js";
import { processOf } from "../process.js";
import { withErrno } from "./results.js";

const ROOT = 0;

/** What sysconf knows. */
const SETTINGS: readonly (readonly [name: string, key: number, value: number])[] = [
  ["_SC_CLK_TCK", 2, 100],
  ["_SC_OPEN_MAX", 4, OPEN_MAX],
  ["_SC_PAGESIZE", 30, PAGE_SIZE],
  ["_SC_NPROCESSORS_CONF", 83, 1],
  ["_SC_NPROCESSORS_ONLN", 84, 1],
];

export const SYSTEM_CONSTANTS = Object.fromEntries(SETTINGS.map(([name, key]) => [name, key]));

const CURE = "The program itself says that this must not happen. Find what led to it, or handle the case.";

export const SYSTEM_BINDINGS: BindingTable = {
  exit: bind("void", ["int"], (c, status) => processOf(c).exit(status)),
  _exit: bind("void", ["int"], (c, status) => processOf(c).exitAtOnce(status)),
  atexit: bind("int", ["ptr"], (c, handler) => {
    processOf(c).exitHandlers.push(handler);
    return 0;
  }),
  abort: bind("void", [], (c) => c.raise("assertion", "the program called abort", CURE)),
  __kmemu_assertion_failed: bind("void", ["ptr"], (c, condition) =>
    c.raise("assertion", `assert(${decodeUtf8(c.string(condition))}) failed`, CURE),
  ),
  __kmemu_errno: bind("ptr", [], (c) => processOf(c).addressOf("errno")),

  getpid: bind("int", [], (c) => c.k.getpid()),
  getuid: bind("uint", [], () => ROOT),
  geteuid: bind("uint", [], () => ROOT),
  // The environment is empty.
  getenv: bind("ptr", ["ptr"], () => NULL),
  getpagesize: bind("int", [], () => PAGE_SIZE),
  sysconf: bind("int", ["int"], (c, name) => withErrno(c, SETTINGS.find(([, key]) => key === name)?.[2] ?? -EINVAL)),
};
