import { onLoad } from "../mock/install.js";

export {
  type LiveMockFs,
  type MockFs,
  type MockOptions,
  mockFs,
  restoreFs,
  type TrackedMockFs,
  withMockFs,
} from "../mock/index.js";
export { type DiskProtection, type ProtectOptions, protectDisk } from "../mock/protect-disk.js";

// Now, so that packages which copy the functions of node:fs as they load get the dispatchers.
onLoad();
