// The test that is running.
import { hex } from "../../../hal/format.js";
import { type Address, NULL, WORD_BYTES } from "../../../hal/units.js";
import type { CodeHost } from "../../../kernel/boot/host.js";
import type { Process, Wait } from "../../../kernel/task/process.js";
import type { HostCall } from "../binding.js";
import { STATUS_CODES, TEST } from "./layout.js";
import type { Status, TestResult } from "./results.js";

/** Unwinds a case's C, after a failed assertion or a skip. */
export class TestEnd extends Error {}

/** Something to undo when the test ends. */
export interface Cleanup {
  readonly kind: "memory" | "action" | "resource";
  /** The block, the action's argument, or the `struct kunit_resource`. */
  readonly subject: Address;
  readonly action?: Address;
  run(): Wait<unknown> | undefined;
}

export class RunningTest {
  /** The oldest first. */
  readonly cleanups: Cleanup[] = [];
  /** For each function that is redirected, its stand-in. */
  readonly stubs = new Map<Address, Address>();
  readonly process: Process;

  constructor(
    private readonly host: CodeHost,
    /** Of its `struct kunit`. */
    readonly address: Address,
    readonly name: string,
    readonly result: TestResult,
    private readonly reportsFailures: boolean,
  ) {
    this.process = host.scheduler.current;
  }

  fail(summary: string, details: readonly string[] = []): void {
    failTest(this.host, this.result, this.reportsFailures, `${this.name}: ${summary}`, details);
    this.storeStatus(this.result.status);
  }

  skip(reason: string): void {
    if (this.result.status === "failed") return;
    this.result.status = "skipped";
    this.result.skipReason = reason;
    this.storeStatus("skipped");
  }

  private storeStatus(status: Status): void {
    this.host.core.transfers.store(this.address + TEST.status, WORD_BYTES, STATUS_CODES[status]);
  }
}

/** A test cannot be expected to pass once a call has been made to fail, so then it only counts as skipped. */
export function failTest(
  { core: { gate } }: CodeHost,
  result: TestResult,
  isReport: boolean,
  summary: string,
  details: readonly string[] = [],
): void {
  if (gate.hasInjectedFault && result.status !== "failed") {
    result.status = "skipped";
    result.skipReason = "a call was made to fail";
    return;
  }
  result.status = "failed";
  const cure = "Mend the code, or the test if it expects the wrong thing.";
  if (isReport) gate.reports.add({ kind: "assertion", summary, details, cure });
}

export function makeRunning(): { test: RunningTest | null } {
  return { test: null };
}

/** The test of the task that is running. */
export function currentTest(c: HostCall): RunningTest | null {
  const { test } = c.state(makeRunning);
  return test?.process === c.host.scheduler.current ? test : null;
}

/** The test that a call was given. */
export function testAt(c: HostCall, address: Address): RunningTest {
  const { test } = c.state(makeRunning);
  if (test?.address === address) return test;
  return c.raise(
    address === NULL ? "null-dereference" : "bad-argument",
    `KUnit was given ${hex(address)}, which is not a test that is running`,
    "Pass the case's own struct kunit, and stop whatever uses it before the case ends.",
  );
}
