/* Giving other processes a turn. */
#pragma once

int sched_yield(void);
