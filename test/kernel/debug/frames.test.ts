import { runInThisContext } from "node:vm";
import { NULL } from "kmemu";
import { expect, test } from "vitest";
import { bugOf, start } from "../../support.js";

const nameIn = (work) => bugOf(work).sites.at[0].match(/\((.*)\)$/)?.[1];

test("a frame has the name of its function, or of its class and method", () => {
  const k = start();
  class Ring {
    pop() {
      k.read8(NULL);
    }
  }
  function probe() {
    k.read8(NULL);
  }
  expect([nameIn(probe), nameIn(() => new Ring().pop())]).toEqual(["probe", "Ring.pop"]);
});

test("an anonymous function's frame has no name, though options follow it in a call", () => {
  // Compiled as it stands, since the engine makes a name up from the code around the function.
  const source = "(k, run) => run(() => k.read8(0), { faults: { nth: 1 } })";
  expect(runInThisContext(source, { filename: "/driver.js" })(start(), nameIn)).toBeUndefined();
});
