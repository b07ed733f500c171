/** A call stack, captured cheaply and turned into text only if a report needs it. */
export type Site = Pick<Error, "stack"> | null;

/** Deep enough to get past kmemu's own frames. */
const CAPTURE_DEPTH = 16;
/**
 * From a public call, few of the frames are kmemu's. Yet three more would not do: a builtin such as `forEach`, a
 * library or a wrapper of kmemu's may lie among the user's, and only turning a site into text can tell.
 */
const CALL_DEPTH = 13;
const REPORT_DEPTH = 60;
const FRAMES_SHOWN = 3;

/** The package's folder, whether this code runs from its source or from a bundle. */
const ROOT = toPath(import.meta.url).replace(/(dist|kernel\/debug)\/[^/]*$/, "");
/** The model drivers are left in: they are a user's code in all but name. */
const OWN_FOLDER = /^(hal|boards|kernel(?!\/drivers)|c|harness|viewer|dist|scripts\/cli)\//;
/** Code that kmemu makes as it runs has a name that starts with `kmemu:`. Its installed examples count as the user's. */
const NOT_THE_USERS = /^(node|kmemu):|\/node_modules\/(?!(.*\/)?kmemu\/scripts\/examples\/)/;
/**
 * A function's name, perhaps after `new`, `get` or its class. V8 also makes up names for anonymous functions from
 * the code around them, such as `options.board` for the arrow in `options = run(() => {}, { board: b })`.
 */
const WRITTEN_NAME = /^(new )?([A-Z][\w$]*\.)?([gs]et )?[\w$]+$/;

/** Takes a backtrace cheaply, and returns what turns it into frames. */
type CaptureFrames = () => () => readonly string[];

/** That of the innermost machine code that is running. The host's stack knows nothing of its functions. */
let captureMachineFrames: CaptureFrames | null = null;
/** Whether the kernel is at work for that code itself, and not for a handler or a task that has come in between. */
let isMachineCall = never;
const machineFrames = new WeakMap<object, ReturnType<CaptureFrames>>();

/** Runs `work`, which runs machine code. In a site, the frames from `capture` take the place of this function's own. */
export function inMachineCode<T>(capture: CaptureFrames, work: () => T, isOwnCall = never): T {
  const outer = captureMachineFrames;
  const outerTest = isMachineCall;
  captureMachineFrames = capture;
  isMachineCall = isOwnCall;
  try {
    return work();
  } finally {
    captureMachineFrames = outer;
    isMachineCall = outerTest;
  }
}

function never(): boolean {
  return false;
}

/** In a call from machine code the host's frames are all kmemu's own, and they cost far more than that code's. */
function usualDepth(depth: number): number {
  return isMachineCall() ? 0 : depth;
}

/** The depth for a public call that takes its site itself. */
export function callDepth(): number {
  return usualDepth(CALL_DEPTH);
}

export function captureSite(depth = usualDepth(CAPTURE_DEPTH)): Site {
  const limit = Error.stackTraceLimit;
  Error.stackTraceLimit = depth;
  const site = depth === 0 ? { stack: "" } : new Error();
  Error.stackTraceLimit = limit;
  if (captureMachineFrames !== null) machineFrames.set(site, captureMachineFrames());
  return site;
}

/** For the moment of a report, when the cost does not matter and a device or the scheduler may be in between. */
export function captureDeepSite(): Site {
  return captureSite(REPORT_DEPTH);
}

/** The innermost line of the user's that is running. Under machine code it is that code's, which is far cheaper to find. */
export function currentLine(): string {
  return captureMachineFrames?.()()[0] ?? userFrames(captureDeepSite())[0] ?? "";
}

/** Text that tells where the running machine code is, and by which calls it got there. Null if none is running. */
export function machineBacktrace(): string | null {
  return captureMachineFrames?.()().join() ?? null;
}

/** The user's own frames, innermost first, each as `file:line:column (function)`. */
export function userFrames(site: Site, most = FRAMES_SHOWN): string[] {
  const frames: string[] = [];
  const inMachine = (site && machineFrames.get(site)?.()) ?? [];
  for (const line of stackLines(site)) {
    if (inMachine.length > 0 && line.includes(inMachineCode.name)) break;
    const match = /^\s+at (?:async )?(?:(.*?) \()?(.+:\d+:\d+)\)?$/.exec(line);
    if (match === null) continue;
    const path = toPath(match[2]);
    if (NOT_THE_USERS.test(path) || (path.startsWith(ROOT) && OWN_FOLDER.test(path.slice(ROOT.length)))) continue;
    const name = match[1]?.replace(/^((Object|Module|module|exports)(\.|$))+| \[as .*\]$/g, "");
    const isNamed = name !== undefined && WRITTEN_NAME.test(name) && !/^(eval|default)$|_default$/.test(name);
    frames.push(isNamed ? `${path} (${name})` : path);
    if (frames.length === most) break;
  }
  return [...frames, ...inMachine].slice(0, most);
}

/** Text that is the same for two sites only if their frames are. It is cheaper than `userFrames`. */
export function keyOf(site: Site): string {
  return site === null ? "" : `${site.stack}${machineFrames.get(site)?.().join() ?? ""}`;
}

/** A user's error may have any value for a stack, and reading the stack throws if its message has no text. */
function stackLines(site: Site): string[] {
  try {
    return site?.stack?.split("\n") ?? [];
  } catch {
    return [];
  }
}

function toPath(location: string): string {
  const path = location.startsWith("file://") ? decodeURIComponent(location.slice("file://".length)) : location;
  return path.replaceAll("\\", "/").replace(/^\/(?=[A-Za-z]:)/, "");
}
