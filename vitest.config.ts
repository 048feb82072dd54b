import { createRequire } from "node:module";
import { availableParallelism } from "node:os";
import { defineConfig } from "vitest/config";

export default defineConfig({
  resolve: {
    // Vite would give our code graphql's ES build while Node gives the libraries its CommonJS one,
    // and instanceof fails between the two.
    alias: [{ find: /^graphql$/, replacement: createRequire(import.meta.url).resolve("graphql") }],
  },
  test: {
    include: ["test/**/*.test.ts"],
    exclude: ["test/system/**", "**/node_modules/**"],
    globalSetup: ["test/support/global-setup.ts"],
    // The tests often wait for PostgreSQL, so no core is kept free. All workers share its connections.
    maxWorkers: Math.min(4, availableParallelism()),
    testTimeout: 30_000,
    hookTimeout: 60_000,
  },
});
