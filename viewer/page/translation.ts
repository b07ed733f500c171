// The picture of the step's address translation, read from left to right, or on a phone from top to bottom:
//
//   paging:     | directory index | table index | offset |    TLB -> directory -> table    | frame | offset |
//   registers:  address -> comparison -> sum or comparison -> physical address, or a trap
import { hex } from "../../hal/format.js";
import { entryFrame, PTE_ACCESSED, PTE_DIRTY, PTE_PRESENT, PTE_USER, PTE_WRITABLE } from "../../hal/page-table.js";
import type { PagedPath, RegisterPath, TableExcerpt, TranslationRecord } from "../../hal/translation-events.js";
import { PAGE_OFFSET_MASK, PAGE_SHIFT } from "../../hal/units.js";
import { card, element, fill, withAttributes } from "./dom.js";
import type { Panel, View } from "./view.js";

const BITS = [
  [PTE_PRESENT, "P", "present"],
  [PTE_WRITABLE, "W", "writable"],
  [PTE_USER, "U", "user"],
  [PTE_ACCESSED, "A", "accessed"],
  [PTE_DIRTY, "D", "dirty"],
] as const;

/** Of the TLB's entries, this many are drawn, around the page's own. */
const TLB_ROWS = 3;

/** It is hidden at a step that translates nothing. */
export function translationPanel(view: View): Panel {
  const body = element("div.translation");
  const node = card("translation", "Address translation", "", body);
  return {
    node,
    draw() {
      const record = view.call.translation;
      node.hidden = record === undefined;
      if (record === undefined) return;
      const { path } = record;
      fill(body, ...(path.mode === "paging" ? drawPaging(record, path) : drawRegisters(record, path)));
    },
  };
}

function drawPaging({ address, physical, fault }: TranslationRecord, path: PagedPath): HTMLElement[] {
  const { directory, table, cachedEntry, faultedEntry } = path;
  const offset = field("offset", "offset", address & PAGE_OFFSET_MASK, 12, hex);
  const skipped = cachedEntry !== null && faultedEntry === null ? ".skipped" : "";
  const whereIs = ({ frame }: TableExcerpt): string =>
    skipped === "" ? `in frame ${hex(frame)}` : "not needed after a hit";
  const tableNote = faultedEntry === null ? "" : ", after the page fault";
  return [
    addressRow(
      "Virtual address",
      address,
      field("by-directory", "directory index", directory.index, 10, String),
      field("by-table", "table index", (address >>> PAGE_SHIFT) % 1024, 10, String),
      offset,
    ),
    element(
      "div.stages",
      drawTlb(address >>> PAGE_SHIFT, path),
      stage(`.by-directory${skipped}`, "Page directory", whereIs(directory), drawTable(directory)),
      table === null
        ? stage(".by-table.skipped", "Page table", "", element("p", "There is none for this address."))
        : stage(`.by-table${skipped}`, "Page table", whereIs(table) + tableNote, drawTable(table)),
    ),
    physical === null
      ? element("p.trap", `Trap to the kernel: ${fault?.rule}.`)
      : addressRow(
          "Physical address",
          physical,
          field("frame", "frame", physical >>> PAGE_SHIFT, 20, hex),
          field("offset", "the same offset", physical & PAGE_OFFSET_MASK, 12, hex),
        ),
    element("p.hint", `${BITS.map(([, letter, name]) => `${letter} ${name}`).join(", ")}. A filled bit is set.`),
  ];
}

function addressRow(name: string, address: number, ...fields: HTMLElement[]): HTMLElement {
  return element("div.address", element("p", name, element("b", hex(address))), element("div.fields", ...fields));
}

/** A part of an address, as wide as its bits. */
function field(
  style: string,
  name: string,
  value: number,
  bits: number,
  write: (value: number) => string,
): HTMLElement {
  const binary = element("span.binary", value.toString(2).padStart(bits, "0"));
  const node = element(`div.field.${style}`, binary, element("span", `${name} `, element("b", write(value))));
  node.style.flexGrow = String(bits);
  return node;
}

function stage(style: string, title: string, hint: string, ...children: HTMLElement[]): HTMLElement {
  return element(`div.stage${style}`, element("h3", title, element("span.hint", hint)), ...children);
}

function drawTlb(pageNumber: number, { tlb, cachedEntry }: PagedPath): HTMLElement {
  const own = tlb.findIndex(([page]) => page === pageNumber);
  const first = Math.max(0, Math.min(own - 1, tlb.length - TLB_ROWS));
  const rows = tlb.slice(first, first + TLB_ROWS).map(([page, entry]) => row(hex(page), entry, page === pageNumber));
  const held = `${tlb.length} in use`;
  if (cachedEntry !== null) return stage(".tlb", "TLB hit", held, entryTable("Page", rows));
  return stage(".tlb.miss", "TLB miss", own === -1 ? held : `added for next time; ${held}`, entryTable("Page", rows));
}

function drawTable({ index, entry, neighbours: [before, after] }: TableExcerpt): HTMLElement {
  return entryTable("Entry", [
    before !== null && row(String(index - 1), before, false),
    row(String(index), entry, true),
    after !== null && row(String(index + 1), after, false),
  ]);
}

function entryTable(key: string, rows: readonly (HTMLElement | false)[]): HTMLElement {
  return element("table", element("tr", ...[key, "Frame", "Bits"].map((name) => element("th", name))), ...rows);
}

function row(key: string, entry: number, isUsed: boolean): HTMLElement {
  const selector = isUsed ? "tr.used" : "tr";
  if ((entry & PTE_PRESENT) === 0) {
    // A page that is mapped with no rights keeps its user bit, and one that is swapped out does not.
    const isSwapped = entry !== 0 && (entry & PTE_USER) === 0;
    const absent = element("td", isSwapped ? "swapped out" : "not present");
    return element(selector, element("td", key), withAttributes(absent, { colspan: "2" }));
  }
  const bits = BITS.map(([mask, letter, name]) => {
    const isSet = (entry & mask) !== 0;
    return withAttributes(element(isSet ? "span.bit.set" : "span.bit", letter), {
      title: isSet ? name : `not ${name}`,
    });
  });
  return element(selector, element("td", key), element("td", hex(entryFrame(entry))), element("td", ...bits));
}

function drawRegisters(record: TranslationRecord, { mode, base, limit }: RegisterPath): HTMLElement[] {
  const { address, sizeBytes, physical, fault } = record;
  const isRelocated = mode === "relocation";
  const stages = [numberStage("", isRelocated ? "Logical address" : "Address", "from the CPU", [address])];

  /** Adds a comparison, and says whether it holds. */
  function compare(title: string, hint: string, terms: readonly (number | string)[], holds: boolean): boolean {
    const node = numberStage(holds ? ".by-directory" : ".refused", title, hint, terms);
    node.append(element("p.verdict", holds ? "Yes" : "No"));
    stages.push(node);
    return holds;
  }

  const end = isRelocated ? limit : base + limit;
  // It is the last byte that must fit, which matters only to an access that lies across the end.
  const tested = address < end && address + sizeBytes > end ? address + sizeBytes - 1 : address;
  const hint = tested === address ? "" : "the last byte";
  if (isRelocated) {
    if (compare("Below the limit?", hint || "the limit register", [tested, "<", end], tested >= 0 && tested < end)) {
      stages.push(numberStage(".by-table", "Add", "the relocation register", [base, "+", address]));
    }
  } else if (compare("At least the base?", "the base register", [address, "≥", base], address >= base)) {
    compare("Below base + limit?", hint || `${base} + ${limit}`, [tested, "<", end], tested < end);
  }
  stages.push(
    physical === null
      ? stage(".refused", "Trap to the kernel", "", element("p", `${fault?.kind.replaceAll("-", " ")}`))
      : numberStage(".frame", "Physical address", "to memory", [physical]),
  );
  return [element("div.stages", ...stages)];
}

/** Textbooks give these registers in decimal, and the rest of the page is in hex, so it has both. */
function numberStage(style: string, title: string, hint: string, terms: readonly (number | string)[]): HTMLElement {
  const written = (write: (value: number) => string): string =>
    terms.map((term) => (typeof term === "number" ? write(term) : term)).join(" ");
  return stage(style, title, hint, element("p.sum", written(String)), element("p.hint", written(hex)));
}
