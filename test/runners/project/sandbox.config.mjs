export default ({ mode }) => ({
  test: {
    include: ["sandbox.test.mjs"],
    globals: true,
    execArgv: mode === "set-up" ? ["--import", "everyfs/mock"] : [],
  },
});
