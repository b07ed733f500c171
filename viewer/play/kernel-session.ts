// Typed kernel calls, on a real kernel.
import { hex } from "../../hal/format.js";
import { boards, boot, InputError, type Kernel, KernelBug, type Translation } from "../../kernel/index.js";
import { kernelTracing } from "../../kernel/tracing.js";
import type { ViewerData } from "../data.js";
import { formatResult } from "../record/call-text.js";
import { type Recorder, startRecorder } from "../recorder.js";
import { Interpreter } from "./interpreter.js";
import type { Session } from "./session.js";
import type { BoardSetup } from "./setup.js";
import { type Expression, parseStatement, type Statement } from "./syntax.js";

/** The page draws all of a session again after each line. Beyond this many events, that would be felt. */
const MAX_EVENTS = 100_000;

/** What is said of a call that the recorder has no step for, since it moved no memory. */
const QUIET_CALLS: ReadonlyMap<string, string> = new Map([
  ...["read8", "read16", "read32"].map((name) => [name, "The CPU loaded the value from memory."] as const),
  ...["write8", "write16", "write32"].map((name) => [name, "The CPU stored the value in memory."] as const),
  ["memset", "The CPU filled the bytes."],
  ["memcpy", "The CPU copied the bytes."],
  ["ksize", "This is how many bytes of the block may be used."],
  ["page_address", "A struct page describes a page. This is the address of the page's own bytes."],
  ["mmap", "The region is only promised. Each page gets a frame when it is first touched."],
  ["flush_tlb_all", "The TLB is empty now, so the next access walks the page tables."],
  ["addDisk", "A disk is plugged in. Its DMA reaches only the addresses that the board allows a device."],
  ["dma_mapping_error", "0 means that the mapping worked. A driver must ask before it uses the address."],
  ["verify", "Every allocator's structures are in order."],
]);

const NO_CALL = "This only works out a value. To take memory, call kmalloc or getmem; for an exercise, pick a manager.";

export class KernelSession implements Session {
  private readonly k: Kernel;
  private readonly recorder: Recorder;
  private readonly interpreter: Interpreter;
  private eventCount = 0;
  /** The one that gives the line its answer. Calls in its arguments have steps of their own. */
  private lastCall: { readonly stepsBefore: number; readonly address?: number } = { stepsBefore: 0 };

  constructor({ board, allocator, checker }: BoardSetup) {
    this.k = boot({ board: boards[board], allocator, debug: checker, stacks: false });
    this.recorder = startRecorder(this.k);
    this.interpreter = new Interpreter(this.k, (address) => {
      this.lastCall = { stepsBefore: this.stepCount(), address };
    });
    kernelTracing(this.k).listen(() => {
      this.eventCount++;
    });
  }

  run(line: string): void {
    const statement = parseStatement(line);
    if (statement === undefined) return;
    if (kernelTracing(this.k).hasShutDown()) throw new InputError("The kernel has shut down. Undo that, or step back.");
    if (this.eventCount > MAX_EVENTS) throw new InputError("This is as much as the page can draw. Undo, or clear.");
    this.lastCall = { stepsBefore: this.stepCount() };
    let value: unknown;
    try {
      value = this.interpreter.run(statement);
    } catch (error) {
      // The recorder has heard of the bug, and its report is this line's answer.
      if (!(error instanceof KernelBug)) throw error;
    }
    if (this.stepCount() === this.lastCall.stepsBefore) this.addQuietStep(line, statement, value);
    this.recorder.label({ name: statement.target, text: line, result: resultText(statement.expression, value) });
  }

  stepCount(): number {
    return this.recorder.stepCount();
  }

  data(): ViewerData {
    return this.recorder.data();
  }

  close(): void {
    try {
      this.k.shutdown();
    } catch (error) {
      // A kernel that a bug has wrecked keeps its RAM until it is collected.
      if (!(error instanceof KernelBug)) throw error;
    }
  }

  private addQuietStep(line: string, { expression }: Statement, value: unknown): void {
    const sentence = expression.type === "call" ? QUIET_CALLS.get(expression.name) : NO_CALL;
    const why = isTranslation(value) ? [`${value.steps.join("; ")}.`] : [sentence ?? "No memory changed hands."];
    this.recorder.addStep(line, why, this.lastCall.address);
    if (value !== undefined) this.recorder.label({ result: formatResult(undefined, value) });
  }
}

/** Undefined leaves the recorder's own wording, which knows NULL and SYSERR from other numbers. */
function resultText(expression: Expression, value: unknown): string | undefined {
  if (isTranslation(value)) return value.physical === null ? String(value.fault) : hex(value.physical);
  const isLastCallsOwn = expression.type === "call" && expression.name !== "runIn";
  return isLastCallsOwn ? undefined : formatResult(undefined, value);
}

function isTranslation(value: unknown): value is Translation {
  return typeof value === "object" && value !== null && "physical" in value;
}
