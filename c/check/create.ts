import type { CodeHost } from "../../kernel/boot/host.js";
import type { Engine } from "./engine.js";

export declare function createEngine(host: CodeHost): Engine;
