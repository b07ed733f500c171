// Where the fields of <kunit/test.h>'s structs lie.
import { layoutOf } from "../files/layout.js";

export const RECORD_SECTION = "__kunit";
export const RECORD = { suites: 0, test: 4 };
export const RECORD_BYTES = 8;
export const DESCRIPTION_BYTES = 128;
export const TEST = { name: 4, param_value: 8, param_index: 12, status: 16, __description: 20 };
export const CASE = { run_case: 0, name: 4, generate_params: 8, attr: 12 };
export const CASE_BYTES = 16;
export const SUITE = { name: 0, suite_init: 256, suite_exit: 260, init: 264, exit: 268, test_cases: 272, attr: 276 };
export const RESOURCE = { data: 0, name: 4, free: 8, refcount: 12, should_kfree: 16 };
export const RESOURCE_BYTES = 20;
export const STATUS_CODES = { passed: 0, failed: 1, skipped: 2 };
/** By their values in `enum kunit_speed`. */
export const SPEEDS = [undefined, "very_slow", "slow", "normal"];

/** What these bindings take the headers to say. */
export const KUNIT_CONSTANTS: Readonly<Record<string, number>> = {
  ...layoutOf("__kunit_record", RECORD, RECORD_BYTES),
  ...layoutOf("kunit", TEST),
  ...layoutOf("kunit_case", CASE, CASE_BYTES),
  ...layoutOf("kunit_suite", SUITE),
  ...layoutOf("kunit_resource", RESOURCE, RESOURCE_BYTES),
  KUNIT_PARAM_DESC_SIZE: DESCRIPTION_BYTES,
  KUNIT_FAILURE: STATUS_CODES.failed,
  KUNIT_SKIPPED: STATUS_CODES.skipped,
  KUNIT_SPEED_SLOW: SPEEDS.indexOf("slow"),
};
