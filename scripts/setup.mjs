// Makes a fresh clone ready to run: installs the packages that are missing, then builds.
import { execSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";

const { dependencies, devDependencies } = JSON.parse(readFileSync("package.json", "utf8"));
const wanted = Object.keys({ ...dependencies, ...devDependencies });

if (!wanted.every((name) => existsSync(`node_modules/${name}/package.json`))) {
  execSync("npm ci --prefer-offline --include=dev --ignore-scripts --no-audit --no-fund", { stdio: "inherit" });
}
await import("./build.mjs");
