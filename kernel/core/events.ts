import type { Report } from "./errors.js";

/** What a line of the log is about. Every topic but the first two also has an event that says more. */
export type LogTopic = "message" | "printk" | "report" | "page-failure" | "injected-fault" | "power";

/** What happens at the gate, whichever subsystem was called. */
export type CoreEvent =
  | { readonly type: "report"; readonly report: Report }
  | { readonly type: "fault-injected"; readonly call: string }
  | { readonly type: "log"; readonly topic: LogTopic; readonly text: string }
  /** Machine code is about to load or store outside its own stack. A step of the CPU comes next. */
  | { readonly type: "machine-access"; readonly address: number; readonly isWrite: boolean }
  /** Machine code has read or written a register of 64 bits whole. The kernel has no public call for that. */
  | { readonly type: "wide-read"; readonly address: number; readonly value: bigint }
  | { readonly type: "wide-write"; readonly address: number }
  /** Turns of a loop that polls were made without running its machine code. */
  | { readonly type: "poll-skipped"; readonly turns: number }
  /** The last event, and the last moment at which the kernel can be inspected. */
  | { readonly type: "power-off" };
