import { test } from "bun:test";
import define from "./suite.cjs";

define(test);
