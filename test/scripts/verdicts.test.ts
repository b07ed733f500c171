import { spawnSync } from "node:child_process";
import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { folderWith, kmemu, ROOT } from "./support.js";

const FILES = {
  "bug.ts": `import { GFP_KERNEL } from "kmemu";
export default function (k) {
  console.log("hello");
  process.stdout.write("raw");
  k.write8(k.kmalloc(8, GFP_KERNEL), 1);
}`,
  "hazard.ts": `import { GFP_KERNEL } from "kmemu";
export default function (k) {
  for (const turn of [1, 2]) k.alloc_pages(GFP_KERNEL, 15);
}`,
};
const run = (...args) => kmemu(["run", ...args], { cwd: folderWith(FILES) });

test("run --json prints the result alone on standard output, with paths from the working folder", () => {
  const { status, stdout, stderr } = run("bug.ts", "--json", "--dmesg");
  expect([status, stderr]).toEqual([1, "hello\nraw"]);
  expect(JSON.parse(stdout)).toMatchObject({
    ok: false,
    reports: [{ kind: "leak", sites: { allocated: ["bug.ts:5:14"] } }],
    hazards: [],
    dmesg: expect.stringContaining("kmemu: booting"),
  });
});

test("run --sweep --json gives each finding with its token", () => {
  const { findings, coverage } = JSON.parse(run("bug.ts", "--sweep", "--json").stdout);
  expect([findings.map(({ kind, token }) => `${kind} ${token}`), coverage.complete]).toEqual([
    ["leak plain", "null-dereference f1"],
    true,
  ]);
});

test.each([[[]], [["--sweep"]]])("a hazard is printed once, and fails the run only with --strict %j", (flags) => {
  const [lax, strict] = [run("hazard.ts", ...flags), run("hazard.ts", "--strict", ...flags)];
  expect([lax.status, strict.status]).toEqual([0, 1]);
  expect(lax.stderr.match(/^hazard: /gm)).toHaveLength(1);
  expect(lax.stderr).toContain("hazard.ts:3:");
});

test.each(["failures", "interrupts", "stalls", "preemption"])("--only %s says which sweeps it left out", (name) => {
  expect(run("hazard.ts", "--only", name).stderr.match(/were not asked for/g)).toHaveLength(3);
});

test("--only may be given twice", () => {
  expect(run("hazard.ts", "--only", "stalls", "--only", "failures").stderr.match(/were not asked for/g)).toHaveLength(
    2,
  );
});

test.each([
  ["an ES module", "s.ts", "export default function (k) {"],
  ["a CommonJS file", "s.cjs", "module.exports = function (k) {"],
  ["a CommonJS file with a default", "d.cjs", "exports.default = (k) => {"],
])("in %s, a function with no name gets none in a report", (_, file, opening) => {
  const script = `${opening}
  const leak = k.getmem.bind(null, 8);
  const dev = k.addDevice({ name: "d" });
  dev.after(1, () => leak());
  k.request_irq(dev.irq, () => { leak(); }, "d");
  dev.raiseIrq();
  k.mod_timer(k.timer_setup(() => leak()), 2);
  k.tasklet_schedule(k.tasklet_setup(() => leak()));
  k.schedule_work(k.INIT_WORK(() => leak()));
  k.kthread_run(() => leak(), null, "t");
  k.resume(k.create(() => leak(), 1024, 30, "p"));
  k.alloca(8, () => leak());
  k.syscall(() => leak());
  k.devm_add_action(dev, () => leak());
  k.mempool_create(1, () => leak(), () => {});
  k.kmem_cache_alloc(k.kmem_cache_create("c", 4000, 0, 0, () => leak()), 0xcc0);
  k.run(k.msleep(1));
};`;
  const { reports } = JSON.parse(kmemu(["run", file, "--json"], { cwd: folderWith({ [file]: script }) }).stdout);
  const frames = reports.flatMap(({ sites }) => Object.values(sites).flat());
  expect(frames.length).toBeGreaterThan(10);
  expect(frames.filter((frame) => frame.includes("("))).toEqual([]);
});

test("scenario.only and scenario.skip choose which scenarios vitest runs", () => {
  const entry = JSON.stringify(join(ROOT, "dist/vitest.js"));
  const cwd = folderWith({
    "a.test.mjs": `import { scenario } from ${entry};
scenario("passed over", () => { throw 1; });
scenario.only("chosen", () => {});
scenario.only.each([1, 2])("case %i", () => {});`,
    "b.test.mjs": `import { scenario } from ${entry};
scenario.skip("skipped", () => { throw 1; });`,
  });
  symlinkSync(join(ROOT, "node_modules"), join(cwd, "node_modules"));
  const vitest = [join(ROOT, "node_modules/vitest/vitest.mjs"), "run", "--allowOnly", "--reporter=json"];
  const result = JSON.parse(spawnSync(process.execPath, vitest, { cwd, encoding: "utf8" }).stdout);
  expect(result).toMatchObject({ numPassedTests: 3, numPendingTests: 2, numFailedTests: 0 });
});
