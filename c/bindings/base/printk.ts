// <linux/printk.h>
import { TICKS_PER_MS } from "../../../hal/clock.js";
import { type Address, WORD_BYTES } from "../../../hal/units.js";
import { captureDeepSite, userFrames } from "../../../kernel/debug/sites.js";
import { type BindingTable, bind, type HostCall } from "../binding.js";
import { decodeUtf8 } from "./bytes.js";
import { formattingCalls } from "./formatting-calls.js";

const START_OF_LEVEL = "\x01";
const CONTINUATION = "c";
const DUMPED_FRAMES = 32;

/** The words of `struct ratelimit_state`, in order. */
export const RATELIMIT_FIELDS = ["interval", "burst", "printed", "missed", "begin"] as const;

/** The start of a line, which `pr_cont` may go on with. */
function makeOpenLine(): { text: string } {
  return { text: "" };
}

function finishLine(c: HostCall): void {
  const open = c.state(makeOpenLine);
  const { text } = open;
  open.text = "";
  if (text !== "") c.k.printk(decodeUtf8(text));
}

/** Logs a message, which may begin with levels. Returns its length without them. */
export function printMessage(c: HostCall, message: string): number {
  let text = message;
  let continues = false;
  for (; text.startsWith(START_OF_LEVEL); text = text.slice(2)) continues ||= text[1] === CONTINUATION;
  if (!continues) finishLine(c);

  // An interrupt can come at each k.printk, and its handler may print too. So no line is open meanwhile.
  const open = c.state(makeOpenLine);
  const lines = (open.text + text).split("\n");
  const unfinished = lines.pop() as string;
  open.text = "";
  for (const line of lines) c.k.printk(decodeUtf8(line));
  open.text += unfinished;
  if (unfinished !== "") c.atReturn(finishLine);
  return text.length;
}

/** Goes on with the line that is open, as a console does. */
export function continueMessage(c: HostCall, text: string): void {
  printMessage(c, START_OF_LEVEL + CONTINUATION + text);
}

function rateLimit(c: HostCall, state: Address, caller: Address): boolean {
  const { transfers, machine } = c.host.core;
  const addressOf = (index: number): Address => state + index * WORD_BYTES;
  c.reach(state, RATELIMIT_FIELDS.length * WORD_BYTES, "write");
  let [interval, burst, printed, missed, begin] = RATELIMIT_FIELDS.map((_, index) =>
    transfers.load(addressOf(index), WORD_BYTES),
  );
  if (interval === 0) return true;
  const now = Math.floor(machine.clock.now / TICKS_PER_MS);
  if (printed + missed === 0 || now - begin > interval) {
    if (missed > 0) printMessage(c, `${c.string(caller)}: ${missed} callbacks suppressed\n`);
    [printed, missed, begin] = [0, 0, now];
  }
  const isAllowed = printed < burst;
  if (isAllowed) printed++;
  else missed++;
  for (const [index, value] of [interval, burst, printed, missed, begin].entries()) {
    transfers.store(addressOf(index), WORD_BYTES, value);
  }
  return isAllowed;
}

export const PRINTK_BINDINGS: BindingTable = {
  ...formattingCalls(["printk", "vprintk"], "int", [], printMessage),
  ___ratelimit: bind("int", ["ptr", "ptr"], rateLimit),
  dump_stack: bind("void", [], (c) => {
    finishLine(c);
    const frames = userFrames(captureDeepSite(), DUMPED_FRAMES);
    for (const line of ["Call Trace:", ...frames.map((frame) => ` ${frame}`)]) c.k.printk(line);
  }),
};
