import { compile } from "kmemu/c";
import { describe, expect, test } from "vitest";
import { built, IDIOMS, SOURCE } from "./idiom-support.js";
import { runModule } from "./support.js";

const plain = compile([SOURCE]);

describe.each([
  ["as kmemu builds it", plain, {}],
  ["without debug", plain, { debug: false }],
  ["at -O2", built("-O2", "-g"), {}],
  ["at -O2 with a frame pointer", built("-O2", "-g", "-fno-omit-frame-pointer"), {}],
  ["with no debug information", built("-O0"), {}],
])("ordinary C, %s", (_, module, options) => {
  test.each(IDIOMS)("%s raises no alarm, and computes what it should", (idiom) => {
    const { reports, log } = runModule(module, { params: { idiom }, stacks: false, ...options });
    expect(reports.map(({ message }) => message)).toEqual([]);
    expect(log).toContain("gave 0");
  });
});
