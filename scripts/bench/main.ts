// `npm run bench [group...]`: measures the built package beside its peers, and prints the figures of docs/performance.md.
import { cpus } from "node:os";
import { GROUPS } from "./groups.js";

const chosen = process.argv.slice(2);
const unknown = chosen.find((name) => !Object.hasOwn(GROUPS, name));
if (unknown !== undefined) {
  console.error(`There is no group "${unknown}". The groups are: ${Object.keys(GROUPS).join(", ")}.`);
  process.exit(2);
}

console.log(`${cpus()[0]?.model.trim()}, ${cpus().length} cores, Node ${process.versions.node}`);
for (const [name, measure] of Object.entries(GROUPS)) {
  if (chosen.length > 0 && !chosen.includes(name)) continue;
  const start = performance.now();
  console.log(`\n## ${name}`);
  await measure();
  console.error(`(${name} took ${Math.round((performance.now() - start) / 1000)} s)`);
}
