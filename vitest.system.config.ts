import { defineConfig } from "vitest/config";
import base from "./vitest.config.js";

export default defineConfig({
  ...base,
  test: {
    ...base.test,
    include: ["test/system/**/*.test.ts"],
    exclude: ["**/node_modules/**"],
    // These tests install packages, drive a browser and crash servers: side by side they starve each other.
    fileParallelism: false,
    testTimeout: 300_000,
    hookTimeout: 300_000,
  },
});
