import { fileURLToPath } from "node:url";
import { defineConfig } from "vitest/config";

const entries = fileURLToPath(new URL("./src/entries", import.meta.url));

export default defineConfig({
  oxc: { target: "es2022" },
  resolve: {
    alias: [
      { find: /^everyfs$/, replacement: `${entries}/index.ts` },
      { find: /^everyfs\/(.+)$/, replacement: `${entries}/$1.ts` },
    ],
  },
  test: {
    include: ["test/**/*.test.ts"],
    exclude: ["test/adapters/s3/**", "test/interop/**", "test/runners/**", "**/fixtures/**"],
    // Vitest leaves one core idle by default, which on two doubles the time.
    maxWorkers: "100%",
    chaiConfig: { truncateThreshold: 1000 },
    testTimeout: 60_000,
    hookTimeout: 120_000,
  },
});
