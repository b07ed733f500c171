// Builds dist/: one bundle for each entry of `exports` and `bin`, and the type declarations.
import { execSync } from "node:child_process";
import { chmodSync, rmSync } from "node:fs";
import { build } from "esbuild";
import { viewerPageDefine } from "./viewer-page.mjs";

rmSync("dist", { recursive: true, force: true });
await build({
  entryPoints: {
    index: "index.ts",
    c: "c/index.ts",
    harness: "harness/index.ts",
    vitest: "harness/vitest.ts",
    cli: "scripts/cli/main.ts",
  },
  outdir: "dist",
  bundle: true,
  splitting: true,
  format: "esm",
  platform: "node",
  target: "node20",
  packages: "external",
  sourcemap: true,
  define: await viewerPageDefine(),
  // Inlines the named constants. A bundle keeps them in variables otherwise, which V8 loads on every use.
  minifySyntax: true,
});
chmodSync("dist/cli.js", 0o755);
execSync("npx tsc -p tsconfig.build.json", { stdio: "inherit" });
