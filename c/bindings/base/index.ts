import { WORD_BYTES } from "../../../hal/units.js";
import { MAX_ERRNO } from "../../../kernel/core/error-pointers.js";
import type { BindingTable } from "../binding.js";
import { BIT_BINDINGS } from "./bits.js";
import { BUG_BINDINGS } from "./bug.js";
import { COMPILER_BINDINGS } from "./compiler-helpers.js";
import { DUMP_PREFIX_ADDRESS, DUMP_PREFIX_OFFSET, HEX_DUMP_BINDINGS } from "./hex-dump.js";
import * as formats from "./kernel-formats.js";
import { LIST_BINDINGS } from "./lists.js";
import { MEMBER_BINDINGS } from "./members.js";
import { PARSING_BINDINGS } from "./parsing.js";
import { PRINTK_BINDINGS, RATELIMIT_FIELDS } from "./printk.js";
import { RANDOM_BINDINGS } from "./random.js";
import { SPRINTF_BINDINGS } from "./sprintf.js";
import { KERNEL_STRING_BINDINGS, STRING_BINDINGS } from "./strings.js";

export const BASE_BINDINGS: BindingTable = {
  ...BIT_BINDINGS,
  ...BUG_BINDINGS,
  ...COMPILER_BINDINGS,
  ...HEX_DUMP_BINDINGS,
  ...KERNEL_STRING_BINDINGS,
  ...LIST_BINDINGS,
  ...MEMBER_BINDINGS,
  ...PARSING_BINDINGS,
  ...PRINTK_BINDINGS,
  ...RANDOM_BINDINGS,
  ...SPRINTF_BINDINGS,
  ...STRING_BINDINGS,
};

/** What these bindings take the headers to say. */
export const BASE_CONSTANTS: Readonly<Record<string, number>> = {
  DUMP_PREFIX_ADDRESS,
  DUMP_PREFIX_OFFSET,
  IORESOURCE_IO: formats.IORESOURCE_IO,
  IORESOURCE_IRQ: formats.IORESOURCE_IRQ,
  IORESOURCE_MEM: formats.IORESOURCE_MEM,
  MAX_ERRNO,
  "sizeof(long)": WORD_BYTES,
  "sizeof(bool)": 1,
  "sizeof(phys_addr_t)": formats.PHYS_ADDR_BYTES,
  "sizeof(dma_addr_t)": formats.DMA_ADDR_BYTES,
  "offsetof(struct resource, end)": formats.PHYS_ADDR_BYTES,
  "offsetof(struct resource, flags)": formats.RESOURCE_FLAGS_OFFSET,
  "offsetof(struct va_format, va)": WORD_BYTES,
  ...Object.fromEntries(
    RATELIMIT_FIELDS.map((field, index) => [`offsetof(struct ratelimit_state, ${field})`, index * WORD_BYTES]),
  ),
};
