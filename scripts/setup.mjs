// Makes a fresh clone ready to run: installs the packages that are missing, then builds.
import { execSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";

const { dependencies, devDependencies, optionalDependencies } = JSON.parse(readFileSync("package.json", "utf8"));
const compilers = Object.keys(optionalDependencies).filter(
  (name) => name === `@zigc/${process.platform}-${process.arch}`,
);
const wanted = [...Object.keys({ ...dependencies, ...devDependencies }), ...compilers];

if (!wanted.every((name) => existsSync(`node_modules/${name}/package.json`))) {
  execSync("npm ci --prefer-offline --include=dev --ignore-scripts --no-audit --no-fund", { stdio: "inherit" });
}
await import("./build.mjs");
