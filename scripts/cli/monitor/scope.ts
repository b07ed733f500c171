// The names that the monitor's user can type.
import { types } from "node:util";
import * as c from "../../../c/index.js";
import { formatValue } from "../../../hal/format.js";
import { PAGE_SIZE } from "../../../hal/units.js";
import * as harness from "../../../harness/index.js";
import * as kmemu from "../../../index.js";
import { heapsCreated } from "../../../kernel/heaps/create.js";
import { type Heap, type HeapOptions, InputError, type Kernel } from "../../../kernel/index.js";
import { isTraceable, kernelTracing } from "../../../kernel/tracing.js";
import { wantsColour } from "../options.js";
import { drawHeap } from "./heap-map.js";
import { helpOn, OVERVIEW, STARTING_POINTS } from "./help.js";
import { Session } from "./session.js";
import { hexdump } from "./show.js";

type Names = Record<string, unknown>;

export class Scope {
  private session: Session;
  /** The kernel's names as they were put in scope, to tell them from those that the user has since assigned. */
  private kernelNames: Names = {};
  private readonly ownNames: Names;

  constructor(
    private readonly names: Names,
    k: Kernel,
  ) {
    this.session = new Session(k);
    heapsCreated.listen((heap) => this.session.addHeap(heap));
    this.ownNames = {
      createHeap: (options: HeapOptions) => createEitherHeap(this.session.k, options),
      help: (topic?: unknown) => this.help(topic),
      hexdump: (address: number, sizeBytes?: number) => hexdump(this.session.k, address, sizeBytes),
      map: (heap?: unknown) => this.map(heap),
      save: (file?: unknown) => this.session.save(file),
    };
    Object.assign(names, kmemu, this.ownNames, { k, require: withOwnCopy(names.require as NodeJS.Require) });
    this.bindKernel(k, () => true);
  }

  /** What to print for a line's value, or for what it threw. */
  answer(value: unknown): string {
    const answer = this.session.answer(value === this.ownNames.help ? this.help() : value);
    const { k } = this.names;
    if (k === this.session.k || !isKernel(k) || kernelTracing(k).hasShutDown()) return answer;
    this.session = new Session(k);
    this.bindKernel(k, (name) => this.names[name] === this.kernelNames[name]);
    return `${value === k ? "" : `${answer}\n`}k is a new kernel. The calls, map() and save() now use it.`;
  }

  /** Where the package and the kernel share a name, such as `ERR_PTR`, it means the kernel's. */
  private bindKernel(k: Kernel, isFree: (name: string) => boolean): void {
    const entries = Object.entries(k).filter(([name]) => !Object.hasOwn(this.ownNames, name) && isFree(name));
    this.kernelNames = Object.fromEntries(entries);
    Object.assign(this.names, this.kernelNames);
  }

  private map(subject: unknown = this.session.k): string {
    if (isKernel(subject)) return subject.inspect.map({ colour: wantsColour() });
    if (isTraceable(subject)) return drawHeap(subject as Heap);
    throw new InputError(`map takes a heap from createHeap, or nothing; got ${formatValue(subject)}.`);
  }

  private help(topic?: unknown): string {
    if (topic === undefined) return `${OVERVIEW}\n${STARTING_POINTS}`;
    const { k } = this.session;
    const isInScope = (name: string): boolean => [kmemu, k, this.ownNames].some((names) => Object.hasOwn(names, name));
    if (typeof topic === "string") return helpOn(topic, isInScope);
    if (isTraceable(topic)) return isKernel(topic) ? this.help() : helpOn("heap.", isInScope);
    const name = typeof topic === "function" ? this.nameOf(topic) : undefined;
    if (name !== undefined) return helpOn(name, isInScope);
    throw new InputError(
      `help takes a call, or a name in quotes, as in help("GFP_KERNEL"); got ${formatValue(topic)}.`,
    );
  }

  /** A recorded call has no name of its own, so it is looked for. */
  private nameOf(call: unknown): string | undefined {
    const { k } = this.session;
    const variables = Object.values(Object.getOwnPropertyDescriptors(this.names)).map(({ value }) => value);
    const heaps = variables.filter((value) => !types.isProxy(value) && isTraceable(value) && !isKernel(value));
    const owners: [prefix: string, owner: object][] = [
      ["", { ...kmemu, ...this.ownNames }],
      ["", k],
      ["inspect.", k.inspect],
      ...heaps.map((heap): [string, object] => ["heap.", heap]),
    ];
    for (const [prefix, owner] of owners) {
      const [name] = Object.entries(owner).find(([, value]) => value === call) ?? [];
      // A heap's accesses are documented once, as the kernel's.
      if (name !== undefined) return /^(read|write)/.test(name) ? name : prefix + name;
    }
    return undefined;
  }
}

/** The kernel's heap, unless it is to start where no kernel's can, as a textbook's does: in page 0 or in the kernel's code. */
function createEitherHeap(k: Kernel, options: HeapOptions): Heap | null {
  const start = options?.start;
  // A start of NULL is an allocation that failed, which the kernel reports.
  if (!start) return k.createHeap(options);
  const isTextbook = start < PAGE_SIZE || (start >= k.board.image.start && start < k.etext);
  return isTextbook ? kmemu.createHeap(options) : k.createHeap(options);
}

function isKernel(value: unknown): value is Kernel {
  return !types.isProxy(value) && isTraceable(value) && "board" in (value as object);
}

/** Stands in for a module that works only under a test runner: each of its functions says so. */
const TESTS_ONLY = new Proxy(
  {},
  {
    get: (_, name) => () => {
      throw new InputError(
        `${String(name)} works only in a test file. Save the example in one, and run: npx vitest run`,
      );
    },
  },
);

const OWN_MODULES: Readonly<Names> = {
  kmemu,
  "kmemu/c": c,
  "kmemu/harness": harness,
  "kmemu/vitest": TESTS_ONLY,
  vitest: TESTS_ONLY,
};

/** A `require` that gives this very copy of kmemu, wherever the monitor runs. */
function withOwnCopy(nodeRequire: NodeJS.Require): NodeJS.Require {
  function require(name: string): unknown {
    return Object.hasOwn(OWN_MODULES, name) ? OWN_MODULES[name] : nodeRequire(name);
  }
  return Object.assign(require, nodeRequire);
}
