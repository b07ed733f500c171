// The model drivers, with one bug planted at a time. The scenarios are ordinary ones: they raise no interrupt by hand.
import { readFileSync } from "node:fs";
import { transformSync } from "esbuild";
import * as kmemu from "kmemu";
import { runScenario, sweep } from "kmemu/harness";
import { describe, expect, test } from "vitest";
import { diskScenario, networkScenario } from "./driver-bodies.js";

/** A model driver's scenario, with the driver compiled from its source after some edits. */
function planted(file, edits) {
  let source = readFileSync(new URL(`../../kernel/drivers/${file}`, import.meta.url), "utf8");
  for (const [sound, buggy] of edits) {
    expect(source).toContain(sound);
    source = source.replace(sound, buggy);
  }
  const module = { exports: {} };
  new Function("module", "require", transformSync(source, { loader: "ts", format: "cjs" }).code)(module, () => kmemu);
  const { probeDisk, probeNetworkCard } = module.exports;
  return probeDisk ? diskScenario(probeDisk) : networkScenario(probeNetworkCard);
}

const REINIT = "k.reinit_completion(finished);";
const WAIT = "  if ((yield* k.wait_for_completion_timeout(";
const STOP_CARD = "undo.push(() => k.writel(0, dev.mmio + NIC.CONTROL));";
const FREE_IRQ = "undo.push(() => k.free_irq(dev.irq));";
const RING_TAIL = "k.writel((index + 1) % RING_SIZE, dev.mmio + tailRegister);";

/** How the replay token starts, for each kind of run that a sweep makes. */
const PLAIN = "plain";
const FAILURE = "f";
const INTERRUPT = "i";
const STALL = "t";

/** Each has its kind of report, the kind of run that is needed to find it, and the edits. */
const BUGS = {
  "disk.ts": {
    "a missed unwind step": [
      "leak",
      FAILURE,
      ["if (spare === null) return unwind();", "if (spare === null) return null;"],
    ],
    "an unchecked allocation": ["null-dereference", FAILURE, ["if (sharedAddress === NULL) return unwind();", ""]],
    "a failed mapping that is used": [
      "dma-unchecked",
      FAILURE,
      ["if (k.dma_mapping_error(dev, dma)) return -ENOMEM;", "k.dma_mapping_error(dev, dma);"],
    ],
    "a completion that is reset after the command": ["assertion", STALL, [REINIT, ""], [WAIT, `${REINIT}\n${WAIT}`]],
    "a status that is cleared after the command": [
      "assertion",
      STALL,
      [WAIT, `shared.status = DISK.STATUS_ERROR;\n${WAIT}`],
    ],
    "a mapping that ends before the transfer": [
      "dma-unmapped",
      PLAIN,
      [
        "const result = yield* command(disk, piece, dma);\n  k.dma_unmap_single(dev, dma, piece.sizeBytes, piece.direction);",
        "k.dma_unmap_single(dev, dma, piece.sizeBytes, piece.direction);\n  const result = yield* command(disk, piece, dma);",
      ],
    ],
    "a handler that may sleep": [
      "sleep-in-atomic",
      PLAIN,
      ["shared.status = status;", "shared.status = status; k.kfree(k.kmalloc(8, GFP_KERNEL));"],
    ],
    "no lock around a request": ["assertion", PLAIN, ["yield* k.wait(turn);", ""], ["k.signal(turn);", ""]],
    "an error path that keeps the semaphore": [
      "deadlock",
      FAILURE,
      ["k.signal(turn);", "if (result === 0) k.signal(turn);"],
    ],
    "a mapping in the wrong direction": [
      "dma-direction",
      PLAIN,
      ["dev, buffer, piece.sizeBytes, piece.direction", "dev, buffer, piece.sizeBytes, DMA_TO_DEVICE"],
      ["dev, dma, piece.sizeBytes, piece.direction", "dev, dma, piece.sizeBytes, DMA_TO_DEVICE"],
    ],
  },
  "network.ts": {
    "a missing sync": [
      "dma-ownership",
      PLAIN,
      ["k.dma_sync_single_for_cpu(dev, filled.dma, length, DMA_FROM_DEVICE);", ""],
    ],
    "a ring that is changed with no lock": [
      "assertion",
      INTERRUPT,
      ["locked(() => enqueue(packet))", "enqueue(packet)"],
    ],
    "a lock that leaves interrupts on": [
      "deadlock",
      PLAIN,
      ["const flags = k.spin_lock_irqsave(lock);", "k.spin_lock(lock);"],
      ["k.spin_unlock_irqrestore(lock, flags);", "k.spin_unlock(lock);"],
    ],
    "a card that is never stopped": ["dma-unmapped", PLAIN, [STOP_CARD, ""]],
    "a handler that is freed last": [
      "use-after-free",
      INTERRUPT,
      [FREE_IRQ, "undo.unshift(() => k.free_irq(dev.irq));"],
    ],
    "a tail that moves before the descriptor is filled": [
      "assertion",
      STALL,
      [RING_TAIL, ""],
      ["descriptor.buffer = dma;", `${RING_TAIL}\ndescriptor.buffer = dma;`],
    ],
    "a block that is lost when its mapping fails": [
      "leak",
      FAILURE,
      ["k.kfree(cpu);\n    return null;", "return null;"],
    ],
    "a refill that may sleep": ["sleep-in-atomic", PLAIN, ["newRxBuffer(QUIET_ATOMIC)", "newRxBuffer(GFP_KERNEL)"]],
    "a buffer that is freed before its unmap": [
      "dma-freed-while-mapped",
      PLAIN,
      ["k.kfree(unmap(txBuffers.shift() as MappedBuffer));", "k.kfree(txBuffers[0].cpu); unmap(txBuffers.shift());"],
    ],
    "a copy that is used unchecked": ["null-dereference", FAILURE, ["if (copy !== NULL) {", "{"]],
  },
};

describe.each(Object.keys(BUGS))("in %s", (file) => {
  test.each(Object.entries(BUGS[file]))("a sweep finds %s, and its token replays it", (_, [kind, run, ...edits]) => {
    const body = planted(file, edits);
    const { findings } = sweep(body);
    const finding = findings.find((each) => each.kind === kind);
    expect(finding?.token, findings.map((f) => `${f.token} ${f.report.summary}`).join("\n")).toMatch(
      new RegExp(`^${run}`),
    );
    const replayed = runScenario(body, { replay: finding.token }).reports;
    expect(replayed).toContainEqual(
      expect.objectContaining({ kind, summary: finding.report.summary, tick: finding.report.tick }),
    );
  });
});
