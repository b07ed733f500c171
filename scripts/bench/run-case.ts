// Runs the one case that the command line names, and prints its number.
import { CASES } from "./cases.js";

const [name, ...args]: [keyof typeof CASES, ...never[]] = JSON.parse(process.argv[2]);
const run: (...args: never[]) => number | Promise<number> = CASES[name];
console.log(await run(...args));
