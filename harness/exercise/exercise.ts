// Works an exercise, a line at a time, on a real heap or kernel.
import { counted, formatValue } from "../../hal/format.js";
import { WORD_BYTES } from "../../hal/units.js";
import { type Heap, InputError, type Kernel } from "../../kernel/index.js";
import { type Answer, findBuddy, Translator } from "./addresses.js";
import { formatLike } from "./amount.js";
import type { Line } from "./language.js";
import { addUp, type Block, joinFree, layOut, type Totals } from "./layout.js";
import { type Extent, endOf, type Grant } from "./memory.js";
import { type ExerciseOptions, hasSlabs, requestOf, type Setup, setUp } from "./setup.js";
import { Units } from "./units.js";

export interface Step extends Answer {
  readonly line: Line;
  /** The block's name, or else the line's text. */
  readonly name: string;
  /** False for a question about an address or a number. */
  readonly isAboutMemory: boolean;
  /** All of memory afterwards, in address order. */
  readonly blocks: readonly Block[];
  /** The free blocks, in address order. */
  readonly free: readonly Extent[];
}

interface Request {
  readonly name: string;
  /** Null if it did not fit. */
  readonly grant: Grant | null;
  askedSize: number;
  isFreed: boolean;
}

const QUESTIONS: readonly Line["type"][] = ["register", "access", "buddy", "roundmb", "truncmb"];
const FREE_RULES: Readonly<Record<string, string>> = {
  ring: "A ring can free only its oldest block, and not if that is pinned.",
  stack: "A stack can free only its newest block, and not if that is pinned.",
};

type Outcome = Answer & { readonly name?: string };
type LineOf<Type extends Line["type"]> = Line & { readonly type: Type };

/** Numbers are bytes, and addresses count from 0. Bad options and bad lines throw an `InputError`. */
export class Exercise {
  /** The heap or kernel that does the work. To record it, start before the first line. */
  readonly subject: Heap | Kernel;
  /** The subject's own address for the exercise's 0. */
  readonly origin: number;
  readonly units = new Units();
  readonly setup: Setup;
  private readonly requests = new Map<string, Request>();
  private readonly translator = new Translator();
  private requestCount = 0;
  private hasCompacted = false;

  constructor(options: ExerciseOptions = {}) {
    this.setup = setUp(options);
    this.subject = this.setup.memory.subject;
    this.origin = this.setup.memory.origin - this.setup.start;
    for (const { size, address } of this.setup.written) {
      this.units.noteSize(size);
      if (address !== undefined) this.units.noteAddress(address);
    }
    for (const size of options.lines?.flatMap(requestOf) ?? []) this.units.noteSize(size);
  }

  /** As in `table (best fit), size 1024K`. */
  get title(): string {
    const { kind, options, memory } = this.setup;
    const fit = options.fit ?? (["table", "bitmap", "list", "implicit", "explicit"].includes(kind) ? "first" : null);
    return `${kind}${fit === null ? "" : ` (${fit} fit)`}, size ${this.units.size(memory.size)}`;
  }

  get hasSlabs(): boolean {
    return hasSlabs(this.setup.kind);
  }

  apply(given: Line): Step {
    const isAddress = given.type === "allocate" && given.isBare && this.translator.hasBase;
    const line: Line = isAddress
      ? { type: "access", address: given.size, sizeBytes: 1, isWrite: false, text: given.text, number: given.number }
      : given;
    for (const size of requestOf(line)) this.units.noteSize(size);
    const outcome = this.carryOut(line);
    const blocks = this.blocks();
    const free = blocks.filter(({ state }) => state === "free").map(({ address, size }) => ({ address, size }));
    return { line, name: line.text, ...outcome, isAboutMemory: !QUESTIONS.includes(line.type), blocks, free };
  }

  blocks(): Block[] {
    const { memory, others, start } = this.setup;
    const blocks: Block[] = [
      ...memory.freeBlocks().map((extent) => ({ ...extent, state: "free" as const })),
      ...others.map((grant) => ({ ...grant.extent(), state: "other" as const })),
    ];
    for (const { name, grant, askedSize, isFreed } of this.requests.values()) {
      if (grant !== null && !isFreed) blocks.push({ ...grant.extent(), state: "used", name, askedSize });
    }
    const shifted = blocks.map((block) => ({ ...block, address: start + block.address }));
    const row = layOut(shifted, { address: start, size: memory.size });
    // How the buddy system keeps the pages that no slab has is beside the point.
    return this.hasSlabs ? joinFree(row) : row;
  }

  totals(): Totals {
    return addUp(this.blocks(), this.setup.kind === "pool");
  }

  private carryOut(line: Line): Outcome {
    switch (line.type) {
      case "allocate":
        return this.allocate(line);
      case "resize":
        return this.resize(line);
      case "free":
        return this.free(this.find(line.name));
      case "pin":
      case "unpin":
        return this.pin(this.find(line.name), line.type === "pin");
      case "compact":
        return this.compact();
      case "show":
        return { address: null, answer: "Memory as it is now." };
      case "roundmb":
      case "truncmb":
        return this.round(line);
      case "register":
        return this.translator.set(line.register, line.value);
      case "access":
        return this.translator.access(line.address, line.sizeBytes, line.isWrite);
      case "buddy":
        return findBuddy(line.address, line.size);
    }
  }

  private allocate({ name = `P${this.requestCount + 1}`, size, isStack }: LineOf<"allocate">): Outcome {
    const { memory, start } = this.setup;
    const earlier = this.requests.get(name);
    if (earlier?.grant && !earlier.isFreed) {
      throw new InputError(`${name} is allocated already; free it first, or use another name.`);
    }
    const take = isStack ? memory.allocateStack : memory.allocate;
    if (take === undefined) throw new InputError("getstk is Xinu's; use the allocator xinu.");
    const grant = take(size.value);
    this.requestCount++;
    this.requests.set(name, { name, grant, askedSize: size.value, isFreed: false });
    if (grant === null) {
      const answer = size.value === 0 ? `${name} asks for nothing, and gets no block.` : `${name} does not fit.`;
      return { name, address: null, answer };
    }
    const extent = grant.extent();
    const placed = `${name} goes ${this.placeOf(extent)}.`;
    if (!isStack) return { name, address: start + extent.address, answer: placed };
    const address = start + endOf(extent) - WORD_BYTES;
    return { name, address, answer: `${placed} getstk returns its highest word, ${this.units.address(address)}.` };
  }

  private resize(line: LineOf<"resize">): Outcome {
    const request = this.find(line.name);
    const { name, grant } = request;
    if (grant === null) return { name, address: null, answer: `${name} never got a block, so none is resized.` };
    if (grant.resize === undefined) throw new InputError(`only a heap can resize a block, not ${this.setup.kind}.`);
    if (line.size.value === 0) return this.free(request);
    if (!grant.resize(line.size.value)) return { name, address: null, answer: `That does not fit: ${name} stays.` };
    request.askedSize = line.size.value;
    const extent = grant.extent();
    return { name, address: this.setup.start + extent.address, answer: `${name} is now ${this.placeOf(extent)}.` };
  }

  private free(request: Request): Outcome {
    const { name, grant } = request;
    if (grant === null) return { name, address: null, answer: `${name} never got a block, so nothing is freed.` };
    request.isFreed = grant.free();
    if (request.isFreed) return { name, address: null, answer: `${name} is freed.` };
    const rule = FREE_RULES[this.setup.kind] ?? "It is pinned.";
    return { name, address: null, answer: `${name} cannot be freed yet.`, why: [rule] };
  }

  private pin({ name, grant }: Request, isPinned: boolean): Outcome {
    if (grant === null) return { name, address: null, answer: `${name} never got a block.` };
    if (grant.setPinned === undefined) throw new InputError(`${this.setup.kind} never moves a block, so has no pins.`);
    grant.setPinned(isPinned);
    return { name, address: null, answer: `Compaction ${isPinned ? "will not" : "may"} move ${name}.` };
  }

  private compact(): Outcome {
    const { memory, kind } = this.setup;
    if (memory.compact === undefined)
      throw new InputError(`${kind} cannot move its blocks; use a heap, such as table.`);
    this.hasCompacted = true;
    return { address: null, answer: `${counted(memory.compact(), "block")} moved.` };
  }

  private round({ type, size }: LineOf<"roundmb" | "truncmb">): Outcome {
    const { subject } = this;
    if (!("board" in subject)) throw new InputError(`${type} is Xinu's; use the allocator xinu.`);
    const address = subject[type](size.value);
    const why = [
      `It rounds ${type === "roundmb" ? "up" : "down"} to a multiple of 8, the size of a free block's header.`,
    ];
    return { address, answer: `${type} gives ${formatLike(address, size)}.`, why };
  }

  /** As in `at 101, in a block of 212, in hole 2`. */
  private placeOf({ address, size }: Extent): string {
    const { memory, holes, start } = this.setup;
    const { units } = this;
    const parts = [`at ${units.address(start + address)}`, `in a block of ${units.size(size)}`];
    const index = holes.findIndex((hole) => address >= hole.address && address < endOf(hole));
    if (index !== -1 && !this.hasCompacted)
      parts.push(`in hole ${index + 1} (${units.size(holes[index].size)} at first)`);
    if (memory.headerBytes > 0)
      parts.push(`with its payload at ${units.address(start + address + memory.headerBytes)}`);
    return parts.join(", ");
  }

  /** A name in another letter case will do, unless it is a name too. */
  private find(name: string): Request {
    const all = [...this.requests.values()];
    const request = this.requests.get(name) ?? all.findLast((each) => each.name.toLowerCase() === name.toLowerCase());
    if (request === undefined) throw new InputError(`no block is named ${formatValue(name)}.`);
    if (request.isFreed) throw new InputError(`${request.name} has been freed already.`);
    return request;
  }
}
