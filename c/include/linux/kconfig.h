/* The options that this kernel counts as built with, and how to test for one. */
#pragma once

#define CONFIG_32BIT 1
#define CONFIG_ARCH_DMA_ADDR_T_64BIT 1
#define CONFIG_BUG 1
#define CONFIG_HZ 1000
#define CONFIG_MMU 1
#define CONFIG_MODULES 1
#define CONFIG_MODULE_UNLOAD 1
#define CONFIG_PRINTK 1
#define CONFIG_SLUB 1

/* An option that is 1 pastes into a name that expands to two arguments, which makes the 1 the second. */
#define __kmemu_option_is_1 ~, 1
#define __kmemu_second(first, second, ...) second
#define __kmemu_second_of(...) __kmemu_second(__VA_ARGS__)
#define __kmemu_option(value) __kmemu_second_of(__kmemu_option_is_##value, 0, ~)
#define IS_ENABLED(option) __kmemu_option(option)
#define IS_BUILTIN(option) __kmemu_option(option)
#define IS_REACHABLE(option) __kmemu_option(option)
#define IS_MODULE(option) 0
