import type { InterruptController } from "./interrupt-controller.js";

/** What a device's `raiseIrq`, `assertIrq` and `deassertIrq` drive. */
export interface IrqOutput {
  raise(): void;
  assert(): void;
  deassert(): void;
}

/** One device's connection to an interrupt line, which others may share. */
export class IrqPin implements IrqOutput {
  private isAsserting = false;

  constructor(
    private readonly interrupts: InterruptController,
    readonly line: number,
  ) {}

  raise(): void {
    this.interrupts.raise(this.line);
  }

  assert(): void {
    if (!this.isAsserting) this.interrupts.assert(this.line);
    this.isAsserting = true;
  }

  deassert(): void {
    if (this.isAsserting) this.interrupts.deassert(this.line);
    this.isAsserting = false;
  }
}
