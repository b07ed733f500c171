import { spawnSync } from "node:child_process";
import { mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { onTestFinished } from "vitest";

export const ROOT = fileURLToPath(new URL("../../", import.meta.url));

/** Runs the built command. */
export function kmemu(args, options = {}) {
  const { status, stdout, stderr } = spawnSync(process.execPath, [join(ROOT, "dist/cli.js"), ...args], {
    cwd: ROOT,
    encoding: "utf8",
    ...options,
  });
  return { status, stdout, stderr };
}

/** A folder outside the project that holds these files, and is removed after the test. */
export function folderWith(files) {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), "kmemu test-")));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  for (const [name, contents] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), contents);
  }
  return folder;
}
