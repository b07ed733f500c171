import * as kmemu from "kmemu";
import { scenario } from "kmemu/vitest";
import { describe } from "vitest";
import { ALLOCATORS } from "../support.js";
import { diskScenario, networkScenario } from "./driver-bodies.js";

const ALL = { failures: true, interrupts: true, stalls: true, preemption: true, strict: true };

describe.each([...ALLOCATORS.map((allocator) => ({ allocator })), { bounceAll: true }])("with %o", (options) => {
  scenario("the disk driver survives all four sweeps with no hazard", diskScenario(kmemu.probeDisk), {
    ...options,
    ...ALL,
  });
  scenario("the network driver survives all four sweeps with no hazard", networkScenario(kmemu.probeNetworkCard), {
    ...options,
    ...ALL,
  });
});
