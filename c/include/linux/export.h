/* Symbols that other modules may use. */
#pragma once

struct kernel_symbol {
	const void *address;
	const char *name;
};

#define EXPORT_SYMBOL(symbol) \
	static const struct kernel_symbol __exported_##symbol \
		__attribute__((used, section("__ksymtab"))) = { (const void *)&symbol, #symbol }
#define EXPORT_SYMBOL_GPL(symbol) EXPORT_SYMBOL(symbol)
#define EXPORT_SYMBOL_NS(symbol, space) EXPORT_SYMBOL(symbol)
#define EXPORT_SYMBOL_NS_GPL(symbol, space) EXPORT_SYMBOL(symbol)
