// Runs the suites that a module has registered, on the task that loads it.
//
//   suite_init, then for each case or parameter: init, the case, exit, its cleanups; then suite_exit
import { type Address, NULL, WORD_BYTES } from "../../../hal/units.js";
import type { CodeHost } from "../../../kernel/boot/host.js";
import type { Kernel } from "../../../kernel/boot/kernel.js";
import type { Wait } from "../../../kernel/task/process.js";
import type { PlacedImage } from "../../object/image.js";
import type { CodeSpace } from "../../run/code-space.js";
import { runtimeOf } from "../../run/runtime.js";
import { decodeUtf8 } from "../base/bytes.js";
import {
  CASE,
  CASE_BYTES,
  DESCRIPTION_BYTES,
  RECORD,
  RECORD_BYTES,
  RECORD_SECTION,
  SPEEDS,
  SUITE,
  TEST,
} from "./layout.js";
import { closingLines, headingLines, indent, openingLines, TestResult } from "./results.js";
import { failTest, makeRunning, RunningTest, TestEnd } from "./running.js";

/** Takes the results as they come. */
export interface ResultListener {
  begin(result: TestResult): void;
  end(result: TestResult): void;
}

/** How one kernel is to run suites. */
export interface Direction {
  /** Whether to run the test with this id. One that is left out counts as skipped. Default: all. */
  readonly selects?: (id: string) => boolean;
  /** If given, only the suite with the module's case of this number is started. */
  readonly suiteOfCase?: number;
  /** Without one, KTAP goes to the log, and each failure is a report as well. */
  readonly listener?: ResultListener;
}

const directions = new WeakMap<Kernel, Direction>();

export function directSuites(k: Kernel, direction: Direction): void {
  directions.set(k, direction);
}

export function* runSuites(host: CodeHost, code: CodeSpace, placed: PlacedImage): Wait {
  const { start, end } = placed.image.section(RECORD_SECTION);
  if (start === end) return;
  const runner = new Runner(host, code, placed.label, directions.get(host.kernel) ?? {});
  yield* runner.runAll(placed.base + start, placed.base + end);
}

interface Suite {
  readonly address: Address;
  /** The `struct kunit` that its cases get. */
  readonly test: Address;
}

class Runner {
  private casesSoFar = 0;
  private readonly listener: ResultListener;
  private readonly reportsFailures: boolean;

  constructor(
    private readonly host: CodeHost,
    private readonly code: CodeSpace,
    /** As in `module ring`. */
    private readonly label: string,
    private readonly direction: Direction,
  ) {
    this.reportsFailures = direction.listener === undefined;
    this.listener = direction.listener ?? {
      begin: (result) => this.print(headingLines(result)),
      end: (result) => this.print(closingLines(result)),
    };
  }

  *runAll(firstRecord: Address, endOfRecords: Address): Wait {
    const suites: Suite[] = [];
    for (let record = firstRecord; record < endOfRecords; record += RECORD_BYTES) {
      for (const entry of this.entries(this.word(record + RECORD.suites), WORD_BYTES)) {
        suites.push({ address: this.word(entry), test: this.word(record + RECORD.test) });
      }
    }
    if (this.direction.listener === undefined) this.print(openingLines(suites.length));
    for (const [index, suite] of suites.entries()) yield* this.runSuite(suite, index + 1);
  }

  private *runSuite(suite: Suite, number: number): Wait {
    const { address } = suite;
    const result = new TestResult(this.text(address + SUITE.name), number, 0, null);
    const cases = this.entries(this.word(address + SUITE.test_cases), CASE_BYTES);
    const casesBefore = this.casesSoFar;
    this.casesSoFar += cases.length;
    const { suiteOfCase } = this.direction;
    const isStarted = suiteOfCase === undefined || (suiteOfCase > casesBefore && suiteOfCase <= this.casesSoFar);
    result.planned = isStarted ? cases.length : 0;
    result.attributes.push(this.label.replace(" ", ": "), ...this.attributes(address + SUITE.attr));
    this.listener.begin(result);
    if (!isStarted) return this.listener.end(result);
    const error = yield* this.callInit(address + SUITE.suite_init, address);
    if (error === 0) {
      for (const [index, each] of cases.entries())
        yield* this.runCase(suite, each, result, `${casesBefore + index + 1}`);
      yield* this.callIfSet(address + SUITE.suite_exit, address);
    } else {
      const summary = `${result.name}: failed to initialize (${error})`;
      this.print([`${indent(1)}# ${summary}`]);
      failTest(this.host, result, this.reportsFailures, summary);
    }
    this.listener.end(result);
  }

  private *runCase(suite: Suite, entry: Address, parent: TestResult, id: string): Wait {
    const { transfers } = this.host.core;
    const generator = this.word(entry + CASE.generate_params);
    const name = this.text(this.word(entry + CASE.name));
    const result = this.begin(parent, name, generator === NULL ? id : null, this.attributes(entry + CASE.attr));
    if (generator === NULL) yield* this.runTest(suite, entry, result, NULL, 0);
    else {
      const description = suite.test + TEST.__description;
      for (let index = 0, value = NULL; ; index++) {
        transfers.fill(description, 0, DESCRIPTION_BYTES);
        value = yield* this.code.callForStatus(generator, value, description);
        if (value === NULL) break;
        const child = this.begin(result, this.text(description) || `param-${index}`, `${id}.${index + 1}`, []);
        yield* this.runTest(suite, entry, child, value, index);
        this.listener.end(child);
      }
    }
    this.listener.end(result);
  }

  private begin(parent: TestResult, name: string, id: string | null, attributes: readonly string[]): TestResult {
    const result = new TestResult(name, parent.children.length + 1, parent.depth + 1, id);
    result.attributes.push(...attributes);
    parent.children.push(result);
    this.listener.begin(result);
    return result;
  }

  private *runTest(suite: Suite, entry: Address, result: TestResult, value: Address, index: number): Wait {
    if (this.direction.selects?.(result.id as string) === false) {
      result.status = "skipped";
      result.skipReason = "not selected";
      return;
    }
    const { transfers } = this.host.core;
    const name = this.word(entry + CASE.name);
    transfers.fill(suite.test, 0, TEST.__description);
    transfers.store(suite.test + TEST.name, WORD_BYTES, name);
    transfers.store(suite.test + TEST.param_value, WORD_BYTES, value);
    transfers.store(suite.test + TEST.param_index, WORD_BYTES, index);
    const test = new RunningTest(this.host, suite.test, this.text(name), result, this.reportsFailures);
    const running = runtimeOf(this.host).state(makeRunning);
    running.test = test;
    try {
      yield* untilEnded(this.initAndRun(suite, entry, test));
      yield* untilEnded(this.callIfSet(suite.address + SUITE.exit, test.address));
      for (let last = test.cleanups.pop(); last !== undefined; last = test.cleanups.pop())
        yield* untilEnded(last.run());
      this.requireNothingHeld(test);
    } finally {
      running.test = null;
    }
  }

  private *initAndRun(suite: Suite, entry: Address, test: RunningTest): Wait {
    const error = yield* this.callInit(suite.address + SUITE.init, test.address);
    if (error === 0) return yield* this.callIfSet(entry + CASE.run_case, test.address);
    this.print([`${indent(1)}# ${test.name}: failed to initialize: ${error}`]);
    test.fail(`failed to initialize: ${error}`);
  }

  /** Otherwise the next case would get the blame. */
  private requireNothingHeld({ name }: RunningTest): void {
    const { context, gate } = this.host.core;
    if (context.atomicReason === null) return;
    gate.reports.throw({
      kind: "irq-imbalance",
      summary: `${name} ended with a spinlock held, or with interrupts or preemption off`,
      cure: "Undo that on every path out. A failed KUNIT_ASSERT is one, so use KUNIT_EXPECT under a lock.",
    });
  }

  private *callInit(field: Address, argument: Address): Wait<number> {
    const fn = this.word(field);
    return fn === NULL ? 0 : (yield* this.code.callForStatus(fn, argument)) | 0;
  }

  private *callIfSet(field: Address, argument: Address): Wait {
    const fn = this.word(field);
    if (fn !== NULL) yield* this.code.call(fn, argument);
  }

  /** The entries of a table, up to one whose first word is 0. */
  private entries(table: Address, bytesEach: number): Address[] {
    const found: Address[] = [];
    for (let at = table; table !== NULL && this.word(at) !== NULL; at += bytesEach) found.push(at);
    return found;
  }

  private attributes(address: Address): string[] {
    const speed = SPEEDS[this.word(address)];
    return speed === undefined ? [] : [`speed: ${speed}`];
  }

  private word(address: Address): number {
    return this.host.core.transfers.load(address, WORD_BYTES);
  }

  private text(address: Address): string {
    let text = "";
    for (;;) {
      const byte = this.host.core.transfers.load(address + text.length, 1);
      if (byte === 0) return decodeUtf8(text).replaceAll("\n", " ").trim();
      text += String.fromCharCode(byte);
    }
  }

  private print(lines: readonly string[]): void {
    for (const line of lines) this.host.core.gate.log.print(line, "printk");
  }
}

function* untilEnded(part: Wait<unknown> | undefined): Wait {
  try {
    if (part !== undefined) yield* part;
  } catch (error) {
    if (!(error instanceof TestEnd)) throw error;
  }
}
