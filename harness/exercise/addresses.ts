// The questions about one address: what the MMU makes of it, and where its buddy is.
import { formatCount } from "../../hal/format.js";
import { newHeapMemory } from "../../hal/memory.js";
import { Mmu } from "../../hal/mmu.js";
import { PhysicalMap } from "../../hal/physical-map.js";
import type { TranslationRecord } from "../../hal/translation-events.js";
import { isPowerOfTwo, PAGE_SIZE } from "../../hal/units.js";
import { throwBug } from "../../kernel/core/reports.js";
import { buddyOf } from "../../kernel/heaps/kinds/buddy.js";
import { InputError } from "../../kernel/index.js";
import { type Amount, formatLike } from "./amount.js";
import type { Register } from "./language.js";

export interface Answer {
  readonly address: number | null;
  /** In a sentence. */
  readonly answer: string;
  /** The reason, where no manager was called. For a manager's calls, it is the viewer's recorder that gives it. */
  readonly why?: readonly string[];
  /** What the MMU did, and how to write numbers in the base of the question. */
  readonly translation?: { readonly record: TranslationRecord; readonly write: (value: number) => string };
}

const ADDRESS_SPACE_BYTES = 2 ** 32;

/** The board's MMU in user mode, before memory that fills the address space. No byte of that is ever touched. */
export class Translator {
  private readonly mmu = new Mmu(
    newHeapMemory(PAGE_SIZE),
    new PhysicalMap(ADDRESS_SPACE_BYTES, ADDRESS_SPACE_BYTES, []),
    0,
    ({ kind, summary }) => throwBug(kind, summary),
    () => false,
  );
  private hasRelocation = false;
  /** The books that speak of base and bounds add the base to each address. */
  private hasBounds = false;
  private base: number | undefined;
  private limit: number | undefined;

  get hasBase(): boolean {
    return this.base !== undefined;
  }

  set(register: Register, amount: Amount): Answer {
    requireAddress(amount);
    if (register === "limit" || register === "bounds") {
      this.limit = amount.value;
      this.hasBounds = register === "bounds";
    } else {
      this.base = amount.value;
      this.hasRelocation = register === "relocation";
    }
    return { address: null, answer: `The ${register} register holds ${formatLike(amount.value, amount)}.` };
  }

  access(asked: Amount, sizeBytes: number, isWrite: boolean): Answer {
    requireAddress(asked);
    const { mmu, base } = this;
    const mode = this.hasRelocation || this.hasBounds ? "relocation" : "base-limit";
    if (base === undefined) throw new InputError('set a register first, as in "base 300040" or "relocation 14000".');
    if (this.limit === undefined && mode === "base-limit") throw new InputError('set the limit first: "limit 1000".');
    const limit = Math.min(this.limit ?? ADDRESS_SPACE_BYTES, ADDRESS_SPACE_BYTES - base);
    mmu.load({ mode, base, limit });
    const physical = mmu.inMode(true, () => mmu.tryTranslate(asked.value, sizeBytes, isWrite));

    const isAllowed = physical >= 0;
    const write = (value: number): string => formatAddress(value, asked);
    const record: TranslationRecord = {
      address: asked.value,
      sizeBytes,
      isWrite,
      path: { mode, base, limit },
      physical: isAllowed ? physical : null,
      fault: isAllowed ? null : { kind: "protection-fault", rule: "outside the limit" },
    };
    const answer = isAllowed ? `Allowed: physical address ${write(physical)}.` : "Protection fault.";
    const mayBeLogical = mode === "base-limit" && asked.value < Math.min(base, limit);
    const why = mayBeLogical ? ['If your book adds the base to each address, write "relocation" for "base".'] : [];
    return { address: record.physical, answer, why, translation: { record, write } };
  }
}

export function findBuddy(asked: Amount, size: Amount): Answer {
  requireAddress(asked);
  const sizeText = formatLike(size.value, size);
  if (!isPowerOfTwo(size.value)) throw new InputError(`a buddy's size is a power of two up to 2G, not ${sizeText}.`);
  const address = buddyOf(asked.value, size.value) >>> 0;
  const bit = Math.log2(size.value);
  const half = address > asked.value ? "0, so this is the lower" : "1, so this is the upper";
  const why = [
    `Buddies of size ${sizeText}, which is 2^${bit}, differ only in bit ${bit}: the buddy is the address XOR the size.`,
    `That bit is ${half} half of a block of ${formatLike(2 * size.value, size)}.`,
  ];
  const offset = asked.value % size.value;
  if (offset !== 0)
    why.push(`The address is ${formatCount(offset)} past the start of its block, and so is the answer.`);
  return { address, answer: `The buddy is at ${formatAddress(address, asked)}.`, why };
}

/** Textbooks write these addresses with no commas. */
function formatAddress(value: number, model: Amount): string {
  return formatLike(value, model).replaceAll(",", "");
}

function requireAddress(amount: Amount): void {
  if (amount.value < ADDRESS_SPACE_BYTES) return;
  throw new InputError(`${formatLike(amount.value, amount)} does not fit in the 32 bits of an address.`);
}
