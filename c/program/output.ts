import type { Kernel } from "../../kernel/boot/kernel.js";
import { decodeUtf8 } from "../bindings/base/bytes.js";

/** So that a program which never ends its line cannot fill the host's memory. */
const LONGEST_LINE = 1 << 16;

/** stdout or stderr. The log takes whole lines, so a line waits here until it ends, or the program does. */
export class Output {
  private line = "";

  constructor(private readonly k: Kernel) {}

  /** `text` has one character for each byte. */
  write(text: string): void {
    const [first, ...others] = text.split("\n");
    this.line += first;
    for (const next of others) {
      this.print();
      this.line = next;
    }
    if (this.line.length >= LONGEST_LINE) this.print();
  }

  finish(): void {
    if (this.line !== "") this.print();
  }

  private print(): void {
    const { line } = this;
    this.line = "";
    this.k.printk(decodeUtf8(line));
  }
}

export interface Console {
  readonly stdout: Output;
  readonly stderr: Output;
}
