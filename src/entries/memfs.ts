export { fromMemfs, type MemfsVolume } from "../../adapters/memfs.js";
