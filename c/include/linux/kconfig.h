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

/*
 * The answer must serve in #if and in C alike, and the option may be undefined. So its value is pasted into a name, and
 * the compiler is asked whether that names an attribute, which clang and GCC both answer: only the one for 1 does.
 */
#define __kmemu_option_is_1 packed
#define __kmemu_is_attribute(word) (__has_attribute(word) != 0)
#define __kmemu_option(value) __kmemu_is_attribute(__kmemu_option_is_##value)
#define IS_ENABLED(option) __kmemu_option(option)
#define IS_BUILTIN(option) __kmemu_option(option)
#define IS_REACHABLE(option) __kmemu_option(option)
#define IS_MODULE(option) 0
