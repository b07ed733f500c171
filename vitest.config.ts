import { fileURLToPath } from "node:url";
import { defineConfig } from "vitest/config";

const source = (path: string): string => fileURLToPath(new URL(path, import.meta.url));

export default defineConfig({
  resolve: {
    alias: [
      { find: /^kmemu$/, replacement: source("kernel/index.ts") },
      { find: /^kmemu\/harness$/, replacement: source("harness/index.ts") },
      { find: /^kmemu\/vitest$/, replacement: source("harness/vitest.ts") },
    ],
  },
  test: { include: ["test/**/*.test.ts"], testTimeout: 120_000 },
});
