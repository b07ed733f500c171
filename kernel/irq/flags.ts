/** A handler's result: the interrupt was not from its device. */
export const IRQ_NONE = 0;
/** A handler's result: it has dealt with the interrupt. */
export const IRQ_HANDLED = 1;
/** A handler's result: its thread function is to run. */
export const IRQ_WAKE_THREAD = 2;

/** The trigger flags need only agree among those who share a line: the device model decides what is edge or level. */
export const IRQF_TRIGGER_RISING = 0x1;
/** See `IRQF_TRIGGER_RISING`. */
export const IRQF_TRIGGER_FALLING = 0x2;
/** See `IRQF_TRIGGER_RISING`. */
export const IRQF_TRIGGER_HIGH = 0x4;
/** See `IRQF_TRIGGER_RISING`. */
export const IRQF_TRIGGER_LOW = 0x8;
/** Other handlers may be on the line. Each needs a `dev_id`, and must expect a call at any time. */
export const IRQF_SHARED = 0x80;
/** The line stays masked until the thread function has returned. */
export const IRQF_ONESHOT = 0x2000;
/** The line starts disabled, until `enable_irq`. */
export const IRQF_NO_AUTOEN = 0x80000;

export const TRIGGER_FLAGS = IRQF_TRIGGER_RISING | IRQF_TRIGGER_FALLING | IRQF_TRIGGER_HIGH | IRQF_TRIGGER_LOW;
