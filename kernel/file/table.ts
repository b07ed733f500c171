// All that there is of a file system: a table from whole paths to nodes, with no folders.
import type { Clock } from "../../hal/clock.js";
import { EEXIST, ENOENT, ENXIO } from "../core/errno.js";
import type { Wait } from "../task/process.js";
import type { Scheduler } from "../task/scheduler.js";
import { CharDevices } from "./char-devices.js";
import { O_CLOEXEC, O_CREAT, O_EXCL, O_NOCTTY, O_TRUNC } from "./constants.js";
import type { FileNode, FileState } from "./node.js";
import { OpenFile } from "./open-file.js";
import { type PollRequest, pollFiles } from "./poll.js";
import { SystemCalls } from "./system-calls.js";

/** The driver's `open` sees these, and nothing after it does. */
const ONLY_FOR_OPEN = O_CREAT | O_EXCL | O_NOCTTY | O_TRUNC;
const PATHS_LISTED = 12;

/** A tree that keeps its own names, as /sys does. */
export interface Mount {
  find(path: string): FileNode | undefined;
  paths(): string[];
}

export class FileTable {
  readonly mounts: Mount[] = [];
  /** A number is a character device's, whose driver is looked up at each open. */
  private readonly entries = new Map<string, FileNode | number>();
  /** The numbers of the devices that every system has. `paths` leaves them out. */
  private readonly standard = new Map<string, number>();
  readonly devices = new CharDevices(() => [...this.entries.values()].filter((entry) => typeof entry === "number"));
  readonly calls: SystemCalls;

  constructor(
    private readonly scheduler: Scheduler,
    private readonly clock: Clock,
  ) {
    this.calls = new SystemCalls(scheduler);
  }

  /** Gives a path to a node, or to a character device's number. Returns false if the path is taken. */
  add(path: string, entry: FileNode | number): boolean {
    if (this.entries.has(path)) return false;
    this.entries.set(path, entry);
    if (typeof entry === "number") this.devices.noteNamed(entry);
    return true;
  }

  addStandard(path: string, device: number, node: FileNode): void {
    this.devices.add({ start: device, end: device + 1, name: path, node });
    this.devices.noteNamed(device);
    this.standard.set(path, device);
  }

  /** Files that are open stay so. Given `entry`, it leaves a path that leads to something else. */
  remove(path: string, entry?: FileNode | number): void {
    if (entry === undefined || this.entries.get(path) === entry) this.entries.delete(path);
  }

  /** Every path that a module has made, the oldest first; and then those of the devices that were given none. */
  paths(): string[] {
    return [
      ...new Set([
        ...this.entries.keys(),
        ...this.devices.impliedPaths(),
        ...this.mounts.flatMap((mount) => mount.paths()),
      ]),
    ];
  }

  /** Undefined also for a device's path whose number no driver has. */
  nodeAt(path: string): FileNode | undefined {
    const entry = this.lookUp(path);
    return typeof entry === "number" ? this.devices.driverOf(entry)?.node : entry;
  }

  /** The number of the device that a path leads to, or else 0. */
  deviceAt(path: string): number {
    const entry = this.lookUp(path);
    return typeof entry === "number" ? entry : 0;
  }

  /** A note for whoever has tried to open a path that is not there. It lists those under the same top folder. */
  describeMissing(path: string): string {
    const top = `/${normalise(path).split("/")[1] ?? ""}/`;
    const others = this.paths().filter((other) => other.startsWith(top));
    if (others.length === 0) return `there is no ${path}, and no module has made a file under ${top}`;
    const more = others.length > PATHS_LISTED ? `, and ${others.length - PATHS_LISTED} more` : "";
    return `there is no ${path}; the modules have made ${others.slice(0, PATHS_LISTED).join(", ")}${more}`;
  }

  /** The system call. Gives the file, or a negative error number. */
  *open(path: string, flags: number): Wait<OpenFile | number> {
    const entry = this.lookUp(path);
    if (entry === undefined) return -ENOENT;
    if ((flags & O_CREAT) !== 0 && (flags & O_EXCL) !== 0) return -EEXIST;
    const node = this.nodeAt(path);
    if (node === undefined) return -ENXIO;
    const state: FileState = {
      path: normalise(path),
      device: typeof entry === "number" ? entry : 0,
      flags: flags & ~O_CLOEXEC,
      position: 0,
      canSeek: true,
      canUseOffsets: true,
    };
    const operations = yield* this.calls.make({ name: "open", path }, node.open(state));
    if (typeof operations === "number") return operations;
    state.flags &= ~ONLY_FOR_OPEN;
    return new OpenFile(this.calls, state, operations, flags);
  }

  /** The system call. Waits at most `ticks`, which may be 0 or infinite. Gives each file's events, or `-EINTR`. */
  poll(requests: readonly PollRequest[], ticks: number): Wait<number[] | number> {
    const path = requests.map(({ file }) => file.path).join(", ") || "no file";
    return this.calls.make({ name: "poll", path }, pollFiles(this.scheduler, this.clock, requests, ticks));
  }

  private lookUp(path: string): FileNode | number | undefined {
    const plain = normalise(path);
    const mounted = this.mounts.map((mount) => mount.find(plain)).find((node) => node !== undefined);
    return this.entries.get(plain) ?? mounted ?? this.standard.get(plain) ?? this.devices.impliedBy(plain);
  }
}

/** Drops doubled slashes and `./`. */
function normalise(path: string): string {
  return path.replace(/\/(\.?\/)+/g, "/");
}
