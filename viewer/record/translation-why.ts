// An address translation, in words.
import { hex } from "../../hal/format.js";
import { entryFrame, PTE_DIRTY, PTE_PRESENT } from "../../hal/page-table.js";
import type { PagedPath, RegisterPath, TranslationRecord } from "../../hal/translation-events.js";
import { PAGE_OFFSET_MASK, PAGE_SHIFT } from "../../hal/units.js";

/** A sentence for each stage. `write` gives the numbers of a pair of registers, which textbooks have in decimal. Paging is in hex. */
export function explainTranslation(record: TranslationRecord, write: (value: number) => string = String): string[] {
  const { path } = record;
  return path.mode === "paging" ? explainPaging(record, path) : [explainRegisters(record, path, write)];
}

function explainRegisters(
  { address, sizeBytes, fault }: TranslationRecord,
  { mode, base, limit }: RegisterPath,
  write: (value: number) => string,
): string {
  const isRelocated = mode === "relocation";
  const end = isRelocated ? limit : base + limit;
  const bound = isRelocated ? `the limit, ${write(end)}` : `base + limit, ${write(end)}`;
  const trap = "so the MMU traps to the kernel.";
  if (!isRelocated && address < base) return `${write(address)} is below the base, ${write(base)}, ${trap}`;
  if (address < 0) return `The address is negative, ${trap}`;
  if (address >= end) return `${write(address)} is not below ${bound}, ${trap}`;
  if (address + sizeBytes > end) return `The ${sizeBytes} bytes at ${write(address)} run past ${bound}, ${trap}`;
  const passes = base + limit === 2 ** 32 ? "There is no limit" : `${write(address)} is below ${bound}`;
  const allowed = isRelocated
    ? `${passes}, so the MMU adds the relocation register: ${write(base)} + ${write(address)} = ${write(base + address)}.`
    : `${write(address)} is at least the base, ${write(base)}, and below ${bound}, so it goes to memory unchanged.`;
  return fault === null ? allowed : `${allowed} But ${fault.rule}.`;
}

function explainPaging({ address, isWrite, physical, fault }: TranslationRecord, path: PagedPath): string[] {
  const page = `page ${hex(address >>> PAGE_SHIFT)}`;
  const sentences = [explainLookup(page, path)];
  if (physical !== null) {
    const isCleanHit = path.cachedEntry !== null && (path.cachedEntry & PTE_DIRTY) === 0;
    if (isWrite && isCleanHit) sentences.push("The first write to a page also sets the dirty bit in its table.");
    const offset = address & PAGE_OFFSET_MASK;
    sentences.push(`Frame ${hex(physical >>> PAGE_SHIFT)} and offset ${hex(offset)} make ${hex(physical)}.`);
  } else if (fault !== null) {
    sentences.push(`A ${fault.kind.replace("-", " ")}: ${fault.rule}.`);
  }
  return sentences;
}

function explainLookup(page: string, { cachedEntry, faultedEntry, directory, table }: PagedPath): string {
  if (faultedEntry !== null) return `Page fault: ${page} ${describeFault(faultedEntry)}, and the access ran again.`;
  if (cachedEntry !== null) {
    const isStale = entryFrame(cachedEntry) !== entryFrame(table?.entry ?? 0);
    const hit = `TLB hit: ${page} is in frame ${hex(entryFrame(cachedEntry))}`;
    return isStale
      ? `${hit}, though the table has changed since, with no flush.`
      : `${hit}, with no need to look it up.`;
  }
  const miss = `TLB miss for ${page}: directory entry ${directory.index}`;
  if (table === null) return `${miss} has no page table.`;
  const found = (table.entry & PTE_PRESENT) === 0 ? "is not present" : `gives frame ${hex(entryFrame(table.entry))}`;
  return `${miss} leads to a page table, whose entry ${table.index} ${found}.`;
}

function describeFault(entry: number): string {
  if ((entry & PTE_PRESENT) !== 0) return "was read-only, so the kernel made it writable";
  return entry === 0 ? "had no frame, so the kernel found it one" : "was swapped out, so the kernel read it back in";
}
