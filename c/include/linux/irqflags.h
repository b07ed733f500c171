/* The CPU's interrupt mask. */
#pragma once

#define __KMEMU_IRQS_OFF 0

unsigned long __kmemu_local_irq_save(void);
unsigned long __kmemu_local_save_flags(void);
void local_irq_restore(unsigned long flags);
void local_irq_disable(void);
void local_irq_enable(void);
int irqs_disabled(void);

#define local_irq_save(flags) ((void)((flags) = __kmemu_local_irq_save()))
#define local_save_flags(flags) ((void)((flags) = __kmemu_local_save_flags()))
#define irqs_disabled_flags(flags) ((flags) == __KMEMU_IRQS_OFF)
