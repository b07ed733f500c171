import { execSync, spawnSync } from "node:child_process";
import { cpSync, mkdtempSync, readFileSync, realpathSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { linksOf, PAGES, read } from "../docs/pages.js";
import { ROOT } from "../scripts/support.js";

const EXAMPLES = "node_modules/kmemu/scripts/examples";
let project: string;
let tarball: { size: number; files: { path: string }[] };
let shipped: Set<string>;

// Some versions of npm run `prepare` even for a dry run with --ignore-scripts, which would rebuild dist/ under the
// other tests. So this packs a copy that has no scripts, and puts it where an install would.
beforeAll(() => {
  project = realpathSync(mkdtempSync(join(tmpdir(), "kmemu-shipped-")));
  const copy = join(project, "node_modules/kmemu");
  const manifest = { ...JSON.parse(read("package.json")), scripts: {} };
  for (const path of [...manifest.files, "README.md", "LICENSE"]) {
    cpSync(join(ROOT, path), join(copy, path), { recursive: true });
  }
  writeFileSync(join(copy, "package.json"), JSON.stringify(manifest));
  [tarball] = JSON.parse(execSync("npm pack --dry-run --json", { cwd: copy, encoding: "utf8", stdio: "pipe" }));
  shipped = new Set(tarball.files.map(({ path }) => path));
  for (const name of Object.keys(manifest.dependencies)) {
    symlinkSync(join(ROOT, "node_modules", name), join(project, "node_modules", name), "junction");
  }
}, 60_000);

afterAll(() => rmSync(project, { recursive: true }));

function installedKmemu(...args) {
  return spawnSync(process.execPath, ["node_modules/kmemu/dist/cli.js", ...args], { cwd: project, encoding: "utf8" });
}

test("the package has every page of the manual, and every file that one links to", () => {
  const targets = PAGES.flatMap(linksOf).map(({ target }) => target);
  expect(targets).toContain("kernel/page/zone.ts");
  expect([...PAGES, ...targets].filter((path) => !shipped.has(path))).toEqual([]);
});

test("the package has every page that its messages name", () => {
  const named = [...shipped]
    .filter((path) => /^dist\/[^/]*\.js$/.test(path))
    .flatMap((path) => readFileSync(join(ROOT, path), "utf8").match(/docs\/[\w/-]+\.md/g) ?? []);
  expect(named).toContain("docs/api.md");
  expect(named.filter((path) => !shipped.has(path))).toEqual([]);
});

test("the tarball is under 4 MB", () => {
  expect(tarball.size).toBeLessThan(4_000_000);
});

test("an installed example finds the trace that it replays", () => {
  const { status, stdout, stderr } = installedKmemu("run", `${EXAMPLES}/tour.ts`);
  expect(status, stderr).toBe(0);
  expect(stdout).toContain("1404 allocations");
});

test("a report names the lines of an installed example", () => {
  const { stderr } = installedKmemu("run", `${EXAMPLES}/use-after-free.ts`, "--sweep");
  expect(stderr).toMatch(/Freed at +node_modules\/kmemu\/scripts\/examples\/use-after-free\.ts:\d+/);
});
