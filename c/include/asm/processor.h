/* One turn of a spin: time passes, and other tasks may run. */
#pragma once

void cpu_relax(void);
