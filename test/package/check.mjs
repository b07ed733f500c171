// Installs kmemu as a user would, in an empty folder, and uses it: from the packed tarball, and with --git from a URL too.
import assert from "node:assert/strict";
import { execSync } from "node:child_process";
import { existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { codeBlocks } from "../docs/blocks.mjs";

const { version, devDependencies } = JSON.parse(readFileSync("package.json", "utf8"));
const blocks = [...codeBlocks("docs/drivers.md"), ...codeBlocks("docs/tutorial.md")];
const scratch = mkdtempSync(join(tmpdir(), "kmemu-package-"));
// npm tells its scripts about the checkout through the environment, which a user's shell would not have.
const env = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !/^npm_(package|lifecycle|config_local_prefix)/.test(name)),
);

function check(title, source) {
  const cwd = join(scratch, title);
  const run = (command) => execSync(command, { cwd, env, encoding: "utf8", stdio: "pipe" });
  mkdirSync(cwd);
  writeFileSync(join(cwd, "package.json"), '{ "type": "module" }');
  for (const name of ["driver.ts", "buffer.test.ts"])
    writeFileSync(join(cwd, name), blocks.find((block) => block.title === name).text);

  run(`npm install --prefer-offline --no-audit --no-fund "${source}"`);
  assert.deepEqual(readdirSync(join(cwd, "node_modules/kmemu")).sort(), [
    "CONTRIBUTING.md",
    "LICENSE",
    "README.md",
    "c",
    "dist",
    "docs",
    "hal",
    "kernel",
    "package.json",
    "scripts",
    "traces",
  ]);
  assert(!existsSync(join(cwd, "node_modules/vitest")), "vitest must be optional");
  assert.equal(run("npx kmemu --version"), `${version}\n`);
  assert.match(run("npx kmemu boot"), /booting xinu16/);
  assert.equal(run("npx kmemu run driver.ts --html page.html").split("\n")[0], "Hello, DMA!");
  assert(existsSync(join(cwd, "page.html")));
  run("npx kmemu play");
  assert.match(readFileSync(join(cwd, "play.html"), "utf8"), /What can I type\?/);

  const examples = "node_modules/kmemu/scripts/examples";
  for (const name of readdirSync(join(cwd, examples)).filter((name) => name.endsWith(".ts")))
    run(`npx kmemu run ${examples}/${name}`);
  const edu = `${examples}/edu`;
  assert.match(run(`npx kmemu run ${edu}/edu.c --user ${edu}/test.c`), /mapped: there and back again/);
  writeFileSync(join(cwd, "sample.c"), readFileSync("scripts/examples/sample-log.c"));
  run("npx kmemu run sample.c");
  assert.throws(() => run("npx kmemu run sample.c --sweep"), /use-after-free.*Freed at +sample\.c:22:/s);

  writeFileSync(
    join(cwd, "old.cjs"),
    'const { PAGE_SIZE } = require("kmemu"); module.exports = () => console.log(PAGE_SIZE);',
  );
  assert.equal(run("npx kmemu run old.cjs"), "4096\n");
  if (process.features.require_module) assert.equal(run(`node -e "require('./old.cjs')()"`), "4096\n");

  run(
    `npm install --prefer-offline --no-audit --no-fund "typescript@${devDependencies.typescript}" "vitest@${devDependencies.vitest}"`,
  );
  run("npx tsc --noEmit --strict --module nodenext driver.ts buffer.test.ts");
  assert.match(run("npx vitest run --no-color"), /Tests +1 passed/);
  console.log(`ok: installed from ${title}`);
}

try {
  await import("../../scripts/setup.mjs");
  execSync(`npm pack --silent --ignore-scripts --pack-destination "${scratch}"`);
  check("tarball", join(scratch, `kmemu-${version}.tgz`));
  if (process.argv.includes("--git")) check("git", `git+${pathToFileURL(process.cwd())}`);
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
