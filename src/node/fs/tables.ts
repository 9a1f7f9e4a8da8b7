import { CONTENT_CALLS } from "./content-calls.js";
import { copyFile } from "./copy-file.js";
import { cp } from "./cp.js";
import { DESCRIPTOR_CALLS, open } from "./descriptor-calls.js";
import { opendir } from "./dir.js";
import { DIRECTORY_CALLS } from "./directory-calls.js";
import { glob } from "./glob.js";
import { PATH_CALLS } from "./path-calls.js";
import { REMOVE_CALLS } from "./remove-calls.js";
import { mkdtemp, mkstemp } from "./temp-calls.js";

/** The calls that are alike in all three forms. */
export const BY_PATH = { ...PATH_CALLS, ...DIRECTORY_CALLS, ...REMOVE_CALLS, copyFile, cp, mkdtemp, opendir };

/** The calls that may be given a descriptor, and in the promise form a handle. */
export const BY_DESCRIPTOR = { ...DESCRIPTOR_CALLS, ...CONTENT_CALLS };

/** The calls that are alike in the sync and the callback form. */
export const IN_TWO_FORMS = { ...BY_PATH, ...BY_DESCRIPTOR, open, mkstemp, glob };
