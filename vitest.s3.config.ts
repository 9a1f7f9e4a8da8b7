import { defineConfig } from "vitest/config";
import base from "./vitest.config.js";

export default defineConfig({
  ...base,
  test: { ...base.test, include: ["test/adapters/s3/*.test.ts"], exclude: [], testTimeout: 180_000 },
});
