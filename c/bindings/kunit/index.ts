import { NULL } from "../../../hal/units.js";
import { type BindingTable, bind } from "../binding.js";
import { CHECK_BINDINGS } from "./checks.js";
import { CLEANUP_BINDINGS } from "./cleanups.js";
import { currentTest, testAt } from "./running.js";

export const KUNIT_BINDINGS: BindingTable = {
  ...CHECK_BINDINGS,
  ...CLEANUP_BINDINGS,
  kunit_get_current_test: bind("ptr", [], (c) => currentTest(c)?.address ?? NULL),
  __kunit_set_stub: bind("void", ["opaque", "opaque", "opaque"], (c, test, real, standIn) =>
    testAt(c, test).stubs.set(real, standIn),
  ),
  __kunit_stub_for: bind("ptr", ["opaque"], (c, real) => currentTest(c)?.stubs.get(real) ?? NULL),
};
