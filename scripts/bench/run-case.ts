// A player for the one case that the command line names. contest.ts describes what it reads and prints.
import { createInterface } from "node:readline";
import { CASES } from "./cases.js";
import type { Turn } from "./timing.js";

const [name, ...args]: [keyof typeof CASES, ...never[]] = JSON.parse(process.argv[2]);
const prepare: (...args: never[]) => Turn | Promise<Turn> = CASES[name];
const turn = await prepare(...args);
console.log("ready");
for await (const _request of createInterface({ input: process.stdin })) console.log(await turn());
// A case may have left threads waiting.
process.exit();
