// The monitor's help. That on a call is its own doc comment, read from the package's type declarations.
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

export const OVERVIEW = `Every call and constant is in scope, and so is the kernel, as k. Tab completes.
  p = kmalloc(100, GFP_KERNEL)   addresses print in hex, and each answer has its reason
  hexdump(p, 64)                 look at memory, past the checker
  map()                          draw physical memory
  map(heap)                      draw a heap from createHeap
  proc("slabinfo")               read a proc file
  run(sleepms(5))                run a call that waits
  save("page.html")              write the viewer's page of this session
  help(kmalloc)                  explain one call; help("dma") searches
  .exit                          leave`;

export const STARTING_POINTS = `Where to start:
  pages         __get_free_pages, free_pages, alloc_pages
  objects       kmalloc, kfree, kmem_cache_create
  Xinu's heap   getmem, freemem, getstk
  heaps         createHeap, and then the heap's alloc and free
  memory        read32, write32, memset, memcpy
  translation   vmalloc, createAddressSpace, mmap, runIn, inspect.translate
  DMA           dma_alloc_coherent, dma_map_single
The manual's examples can be pasted as they are, with their imports and types.`;

interface Topic {
  readonly name: string;
  /** What it is a call of, as in `heap.`; empty if its name is in scope. */
  readonly prefix: string;
  readonly signature: string;
  readonly text: string;
}

const OWN_TOPICS: readonly Topic[] = [
  ["help", "(call?)", "Explains a call, given itself or its name. Part of a name lists the calls that have it."],
  ["hexdump", "(address, sizeBytes = 64)", "Shows memory as a debugger would, past the checker."],
  ["map", "(heap?)", "Draws physical memory, or the blocks of a heap."],
  ["save", '(file = "monitor.html")', "Writes the viewer's page, with a step for each call so far."],
].map(([name, signature, text]) => ({ name, prefix: "", signature, text }));

const MAX_MATCHES = 60;
const COMMENT = String.raw`(?:/\*\*(?<comment>(?:(?!\*/)[^])*)\*/\s*)?`;
const INTERFACE = /^(?:export )?interface (?<owner>\w+)[^{]*\{\n(?<body>[\s\S]*?)^\}/gm;
/** A signature ends at the first semicolon that is not on a more deeply indented line. */
const MEMBER = new RegExp(
  String.raw`${COMMENT}^ {4}(?:readonly )?(?<name>\w+)(?<signature>[(<:](?:.*\n {5,}.*|.*\n {4}\}.*)*.*);$`,
  "gm",
);
const DECLARATION = new RegExp(
  String.raw`${COMMENT}^export declare (?:function|const) (?<name>\w+)(?<signature>(?:.*\n[ }].*)*.*);$`,
  "gm",
);

let topics: readonly Topic[] | undefined;

/** Help on a name such as `kmalloc` or `heap.alloc`. `isInScope` says which bare names the monitor has. */
export function helpOn(asked: string, isInScope: (name: string) => boolean): string {
  topics ??= [...OWN_TOPICS, ...readTopics()];
  const known = topics.filter(({ name, prefix }) => prefix !== "" || isInScope(name));
  const fullName = ({ prefix, name }: Topic): string => prefix + name;
  const wanted = asked.replace(/^k\./, "");
  const exact = known.filter((topic) => fullName(topic) === wanted || topic.name === wanted);
  if (exact.length > 0) {
    const entries = exact.map((topic) => `${fullName(topic)}${topic.signature}\n  ${topic.text}`.trimEnd());
    return `${[...new Set(entries)].join("\n")}\n`;
  }
  const names = [...new Set(known.map(fullName))].filter((name) => name.toLowerCase().includes(wanted.toLowerCase()));
  if (names.length === 0) return `No call has ${JSON.stringify(asked)} in its name. Type help for where to start.\n`;
  const rest = names.length > MAX_MATCHES ? `, and ${names.length - MAX_MATCHES} more` : "";
  return `${names.sort().slice(0, MAX_MATCHES).join(", ")}${rest}\n`;
}

function readTopics(): Topic[] {
  const folder = fileURLToPath(new URL("types", import.meta.url));
  const files = readdirSync(folder, { recursive: true, encoding: "utf8" }).filter((file) =>
    /^(hal|boards|kernel|viewer)\b.*\.d\.ts$/.test(file),
  );
  return files.sort().flatMap((file) => topicsIn(readFileSync(join(folder, file), "utf8").replaceAll("\r", "")));
}

function topicsIn(declarations: string): Topic[] {
  const found = [...declarations.matchAll(DECLARATION)].map((match) => toTopic(match, ""));
  for (const { groups = {} } of declarations.matchAll(INTERFACE)) {
    const prefix = prefixOf(groups.owner);
    if (prefix !== null) found.push(...[...groups.body.matchAll(MEMBER)].map((match) => toTopic(match, prefix)));
  }
  return found;
}

/** Null for an interface whose members are not calls of the monitor's. */
function prefixOf(owner: string): string | null {
  if (owner === "Heap" || owner === "KernelHeap") return "heap.";
  if (owner === "HeapCalls") return "k.";
  if (owner.endsWith("Inspector")) return "inspect.";
  return /(Calls|Kernel)$/.test(owner) ? "" : null;
}

function toTopic({ groups = {} }: RegExpMatchArray, prefix: string): Topic {
  const { name, signature, comment = "" } = groups;
  const oneLine = (text: string): string => text.replace(/\s*\n\s*(\* ?)?/g, " ").trimEnd();
  return { name, prefix, signature: oneLine(signature), text: oneLine(comment).trim() };
}
