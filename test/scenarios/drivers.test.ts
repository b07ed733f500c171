import { readFileSync } from "node:fs";
import { transformSync } from "esbuild";
import * as kmemu from "kmemu";
import { runScenario, sweep } from "kmemu/harness";
import { scenario } from "kmemu/vitest";
import { describe, expect, test } from "vitest";
import { ALLOCATORS } from "../support.js";
import { diskScenario, networkScenario } from "./driver-bodies.js";

const BOTH = { failures: true, interrupts: true };

describe.each([...ALLOCATORS.map((allocator) => ({ allocator })), { bounceAll: true }])("with %o", (options) => {
  scenario("the disk driver survives every failure and timing", diskScenario(kmemu.probeDisk), { ...options, ...BOTH });
  scenario("the network driver survives every failure and timing", networkScenario(kmemu.probeNetworkCard), {
    ...options,
    ...BOTH,
  });
});

/** A model driver, compiled from its source with one edit. */
function planted(file, sound, buggy) {
  const source = readFileSync(new URL(`../../kernel/drivers/${file}`, import.meta.url), "utf8");
  expect(source).toContain(sound);
  const module = { exports: {} };
  new Function("module", "require", transformSync(source.replace(sound, buggy), { loader: "ts", format: "cjs" }).code)(
    module,
    () => kmemu,
  );
  const { probeDisk, probeNetworkCard } = module.exports;
  return probeDisk ? diskScenario(probeDisk) : networkScenario(probeNetworkCard);
}

test.each([
  [
    "a missed unwind step",
    "leak",
    true,
    "disk.ts",
    "if (spare === null) return unwind();",
    "if (spare === null) return null;",
  ],
  [
    "a missing sync",
    "dma-ownership",
    false,
    "network.ts",
    "k.dma_sync_single_for_cpu(dev, filled.dma, length, DMA_FROM_DEVICE);",
    "",
  ],
  [
    "an unmasked read-modify-write",
    "assertion",
    true,
    "network.ts",
    "locked(() => enqueue(packet))",
    "enqueue(packet)",
  ],
])("a sweep finds %s in a model driver, and its token replays it", (_, kind, hidesInAPlainRun, ...edit) => {
  const body = planted(...edit);
  expect(runScenario(body).ok).toBe(hidesInAPlainRun);
  const finding = sweep(body, BOTH).findings.find((each) => each.kind === kind);
  const [replayed] = runScenario(body, { replay: finding.token }).reports;
  expect(replayed).toMatchObject({ kind, summary: finding.report.summary, tick: finding.report.tick });
});
