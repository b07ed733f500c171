import { O_RDONLY, O_WRONLY } from "kmemu";
import { sweep } from "kmemu/harness";
import { expect } from "vitest";
import { text } from "./file-support.js";
import { loading, runModule } from "./support.js";

/** The whole of a file, read in pieces; or an error number. */
export function* cat(k, path, pieceBytes = 4096) {
  const file = yield* k.open(path, O_RDONLY);
  if (typeof file === "number") return file;
  let all = "";
  let piece = text(yield* file.read(pieceBytes));
  for (; typeof piece === "string" && piece !== ""; piece = text(yield* file.read(pieceBytes))) all += piece;
  yield* file.close();
  return piece === "" ? all : piece;
}

/** Gives what the write gave. */
export function* echo(k, path, value) {
  const file = yield* k.open(path, O_WRONLY);
  if (typeof file === "number") return file;
  const result = yield* file.write(value);
  yield* file.close();
  return result;
}

/** Runs a module that must have no report, and sweeps its failures. Gives what `use` returned, and the log. */
export function useCleanly(module, use, prepare = () => {}) {
  let seen: unknown;
  let log = "";
  function* scenario(k) {
    prepare(k);
    yield* loading(module, {
      *use() {
        const result = yield* use(k);
        seen ??= result;
      },
    })(k);
    log ||= k.dmesg();
  }
  expect(sweep(scenario).findings.map(({ report, when }) => `${when}: ${report.message}`)).toEqual([]);
  return { seen, log };
}

export function hazardsOf(module) {
  return runModule(module).hazards.map(({ summary }) => summary);
}
