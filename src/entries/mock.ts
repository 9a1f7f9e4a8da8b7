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

// Now, so that packages which copy the functions of node:fs as they load get the dispatchers.
onLoad();
