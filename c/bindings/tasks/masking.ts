// The interrupt mask, preemption, and what context the CPU is in.
import { INTERRUPTS_OFF, INTERRUPTS_ON } from "../../../hal/cpu.js";
import { NULL } from "../../../hal/units.js";
import { type BindingTable, bind, type HostCall } from "../binding.js";
import { enterPoint } from "./points.js";

/** The fields of `preempt_count`. */
export const SOFTIRQ_OFFSET = 0x100;
export const HARDIRQ_OFFSET = 0x10000;

function preemptCount({ host }: HostCall): number {
  const { context, gate } = host.core;
  gate.enter();
  const preemption = context.activity.preemptDepth + context.locks.length + context.atomicMappings;
  // The lowest bit of the field is for serving a timer or a tasklet, and the others count disables.
  const softirqs = 2 * context.softirqsDisabled + Number(context.inSoftirq);
  return preemption + softirqs * SOFTIRQ_OFFSET + Number(context.inHardInterrupt) * HARDIRQ_OFFSET;
}

function disablePreemption(c: HostCall): void {
  enterPoint(c, NULL);
  c.host.core.context.activity.preemptDepth++;
}

function enablePreemption(c: HostCall): void {
  const { context, gate } = c.host.core;
  gate.enter();
  if (context.activity.preemptDepth === 0) {
    c.raise("irq-imbalance", "preempt_enable: preemption is not disabled", "Call it once for each preempt_disable.");
  }
  context.activity.preemptDepth--;
  c.host.scheduler.preempt();
}

export const MASKING_BINDINGS: BindingTable = {
  __kmemu_local_irq_save: bind("uint", [], ({ k }) => k.local_irq_save()),
  __kmemu_local_save_flags: bind("uint", [], ({ k }) => (k.irqs_disabled() ? INTERRUPTS_OFF : INTERRUPTS_ON)),
  local_irq_restore: bind("void", ["uint"], ({ k }, flags) => k.local_irq_restore(flags)),
  local_irq_disable: bind("void", [], ({ k }) => k.local_irq_disable()),
  local_irq_enable: bind("void", [], ({ k }) => k.local_irq_enable()),
  local_bh_disable: bind("void", [], ({ k }) => k.local_bh_disable()),
  local_bh_enable: bind("void", [], ({ k }) => k.local_bh_enable()),
  irqs_disabled: bind("int", [], ({ k }) => k.irqs_disabled()),
  in_interrupt: bind("int", [], ({ k }) => k.in_interrupt()),
  in_irq: bind("int", [], ({ k }) => k.in_irq()),
  in_softirq: bind("int", [], ({ k }) => k.in_softirq()),
  preempt_count: bind("int", [], preemptCount),
  preempt_disable: bind("void", [], disablePreemption),
  preempt_enable: bind("void", [], enablePreemption),
  might_sleep: bind("void", [], ({ k }) => k.might_sleep()),
};
