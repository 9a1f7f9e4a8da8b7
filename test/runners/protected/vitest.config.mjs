export default {
  test: { include: ["vitest.test.ts"], setupFiles: ["./setup.cjs"], coverage: { reportOnFailure: true } },
};
