import { fileURLToPath } from "node:url";
import { defineConfig } from "vitest/config";
import { viewerPageDefine } from "./scripts/viewer-page.mjs";

const source = (path: string): string => fileURLToPath(new URL(path, import.meta.url));

export default defineConfig({
  define: await viewerPageDefine(),
  resolve: {
    alias: [
      { find: /^kmemu$/, replacement: source("index.ts") },
      { find: /^kmemu\/c$/, replacement: source("c/index.ts") },
      { find: /^kmemu\/harness$/, replacement: source("harness/index.ts") },
      { find: /^kmemu\/vitest$/, replacement: source("harness/vitest.ts") },
    ],
  },
  test: { include: ["test/**/*.test.ts"], exclude: ["test/browser/**"], testTimeout: 120_000, maxWorkers: "100%" },
});
