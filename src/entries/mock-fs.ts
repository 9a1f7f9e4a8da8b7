import { onLoad } from "../mock/install.js";

export { bypass, mock as default, type Options, restore } from "../mock/mock-fs/index.js";
export { type DirectoryItems, directory, file, type ItemFactory, symlink } from "../mock/mock-fs/items.js";
export { type LoadOptions, load } from "../mock/mock-fs/load.js";

onLoad();
