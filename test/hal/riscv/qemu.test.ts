import { readFileSync } from "node:fs";
import { boards, boot } from "kmemu";
import { expect, test } from "vitest";
import { createEngine } from "../../../c/check/create.js";
import { Hart } from "../../../hal/riscv/hart.js";
import { decode, Op } from "../../../hal/riscv/instructions.js";
import { hostOf } from "../../../kernel/boot/host.js";
import { useTier } from "../../c/tiers.js";
import { allPrograms, DATA, digest, START } from "./programs.mjs";

const recording = JSON.parse(readFileSync(new URL("../../fixtures/qemu-riscv32.json", import.meta.url), "utf8"));
const programs = allPrograms();

function digestsOf(field) {
  return Object.fromEntries(Object.entries(recording.programs).map(([name, digests]) => [name, digests[field]]));
}

function resultsFrom(run) {
  return Object.fromEntries(programs.map((program) => [program.name, digest(run(program))]));
}

function runBare({ code, dataBytes }) {
  const memory = Buffer.concat([code], DATA - START + dataBytes);
  const hart = new Hart();
  hart.pc = START;
  hart.run({
    fetch: (pc) => decode(memory.readInt32LE(pc - START)),
    load: (address, sizeBytes) => memory.readUIntLE(address - START, sizeBytes),
    store: (address, sizeBytes, value) =>
      memory.writeUIntLE((value >>> 0) % 256 ** sizeBytes, address - START, sizeBytes),
  });
  return memory.subarray(DATA - START);
}

/** In a partition at the address that qemu had it at, through the MMU. */
function runOnBoard(k, { name, code, dataBytes }) {
  const sizeBytes = DATA - START + dataBytes;
  const space = k.loadProgram({ name, text: code, bssBytes: sizeBytes, origin: START }, "absolute");
  const image = {
    textBytes: code.length,
    sizeBytes,
    references: [],
    relocate: () => Uint8Array.from(code),
    functionAt() {},
    lineAt() {},
  };
  const results = k.runIn(space, () => {
    const images = [{ image, base: START, label: name }];
    const activation = createEngine(hostOf(k)).start({
      stack: { start: 0, end: 0 },
      owner: name,
      images: () => images,
    });
    activation.pc = START;
    activation.run();
    return k.readBytes(DATA, dataBytes);
  });
  k.destroySpace(space);
  return results;
}

test("the recording is of these very programs, and they use every instruction", () => {
  expect(resultsFrom(({ code }) => code)).toEqual(digestsOf("code"));
  const used = new Set();
  for (const { code } of programs) {
    for (let offset = 0; offset < code.length; offset += 4) used.add(decode(code.readInt32LE(offset)).op);
  }
  const unused = Object.values(Op).filter((op) => typeof op === "number" && !used.has(op));
  expect(unused).toEqual([Op.Ebreak, Op.Illegal]);
});

test("the bare processor gets what qemu-riscv32 got", () => {
  expect(resultsFrom(runBare)).toEqual(digestsOf("results"));
});

test.each([
  [false, "interpreted"],
  [true, "interpreted"],
  [false, "translated"],
  [true, "translated"],
])("on the board, with debug %s and %s, it gets what qemu-riscv32 got", (debug, tier) => {
  useTier(tier);
  const k = boot({ board: boards.xinuClassic, debug });
  expect(resultsFrom((program) => runOnBoard(k, program))).toEqual(digestsOf("results"));
  expect(k.reports).toEqual([]);
});
