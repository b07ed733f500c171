import { expect } from "vitest";
import { compileText, moduleSource, runModule } from "./support.js";

const HEADERS = ["slab", "vmalloc", "highmem", "mempool", "kref", "dma-mapping", "dmapool", "interrupt", "delay"];

/** Every header of memory, and a CHECK that logs what fails. */
const PRELUDE = `${HEADERS.map((name) => `#include <linux/${name}.h>`).join("\n")}
#include <kmemu/device.h>
#define CHECK(condition) do { if (!(condition)) pr_err("failed: %s\\n", #condition); } while (0)
`;

/** A module whose init is `body`, and which logs "finished" at its end. */
export function memorySource(body, before = "") {
  return moduleSource(`${body}\n  pr_info("finished\\n");`, PRELUDE + before);
}

export function expectChecksPassed({ reports, log }) {
  expect(reports.map(({ message }) => message)).toEqual([]);
  expect(log.filter((line) => line.includes("failed: "))).toEqual([]);
  expect(log.filter((line) => line.endsWith("finished"))).toHaveLength(1);
}

/** Runs a module to its end, with no report and no failed CHECK. */
export function expectChecksPass(body, before = "", options = {}) {
  const result = runModule(compileText(memorySource(body, before)), options);
  expectChecksPassed(result);
  return result;
}
