export default {
  oxc: { target: "es2022" },
  test: { include: ["vitest.test.ts"], setupFiles: ["everyfs/mock"], alias: { "mock-fs": "everyfs/mock-fs" } },
};
