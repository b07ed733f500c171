// The names under /sys and /proc.

/** A file or a directory. */
export interface Removable {
  /** Is called once the name has gone, by itself or with its directory. */
  removed(): void;
}

export class Link {
  constructor(readonly target: Directory) {}
}

export type Entry = Link | Removable;

export class Directory implements Removable {
  readonly entries = new Map<string, Entry>();

  constructor(
    readonly name: string,
    readonly parent: Directory | null,
    /** The module that made it. */
    readonly maker: object | null = null,
    private readonly whenRemoved: () => void = () => {},
  ) {}

  get path(): string {
    return this.parent === null ? this.name : `${this.parent.path}/${this.name}`;
  }

  /** Returns false if the name is taken. */
  add(name: string, entry: Entry): boolean {
    if (this.entries.has(name)) return false;
    this.entries.set(name, entry);
    return true;
  }

  /** The directory of this name, which is made if there is none. */
  subdirectory(name: string): Directory {
    const known = this.entries.get(name);
    if (known instanceof Directory) return known;
    const made = new Directory(name, this);
    this.add(name, made);
    return made;
  }

  /** Follows links. */
  find(path: string): Entry | undefined {
    let entry: Entry | undefined = this;
    for (const name of path.split("/").filter((part) => part !== "")) {
      if (!(entry instanceof Directory)) return undefined;
      entry = entry.entries.get(name);
      if (entry instanceof Link) entry = entry.target;
    }
    return entry;
  }

  /** Removes a name, and all that lies beneath it. */
  remove(name: string): void {
    const entry = this.entries.get(name);
    this.entries.delete(name);
    if (!(entry instanceof Link)) entry?.removed();
  }

  /** Takes it out of its parent, unless it has gone already. */
  detach(): void {
    if (this.parent?.entries.get(this.name) === this) this.parent.remove(this.name);
  }

  removed(): void {
    for (const name of [...this.entries.keys()]) this.remove(name);
    this.whenRemoved();
  }
}
