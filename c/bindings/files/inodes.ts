// A node's struct inode, with its dentry behind it. The open files of one device share it, and it lasts while any does.
import { type Address, NULL } from "../../../hal/units.js";
import type { CodeHost } from "../../../kernel/boot/host.js";
import type { FileState } from "../../../kernel/file/node.js";
import { allocateRecord, freeRecord, loadOffset, loadWord, storeOffset, storeWord } from "./kernel-memory.js";
import { DENTRY, DENTRY_BYTES, INODE, INODE_BYTES, S_IFCHR, S_IFREG } from "./layout.js";

export interface InodeSpec {
  readonly mode: number;
  /** For `i_private`. */
  readonly data?: Address;
  /** For `i_cdev`. */
  readonly cdev?: Address;
  /** For `i_size`. */
  readonly sizeBytes?: number;
}

export class Inode {
  address: Address = NULL;
  private users = 0;
  /** What a driver may set, and expects to find at the next open. */
  private kept: { readonly data: Address; readonly sizeBytes: number };

  constructor(
    private readonly host: CodeHost,
    private readonly spec: InodeSpec,
    private readonly number: number,
  ) {
    this.kept = { data: spec.data ?? NULL, sizeBytes: spec.sizeBytes ?? 0 };
  }

  get dentry(): Address {
    return this.address + INODE_BYTES;
  }

  /** Returns false if there is no memory for it. */
  get({ path, device }: FileState): boolean {
    if (this.users === 0) this.address = allocateRecord(this.host, INODE_BYTES + DENTRY_BYTES, `the inode of ${path}`);
    if (this.address === NULL) return false;
    if (this.users++ === 0) this.fill(path, device);
    return true;
  }

  put(): void {
    const { host, address } = this;
    if (--this.users > 0) return;
    this.kept = {
      data: loadWord(host, address + INODE.i_private),
      sizeBytes: loadOffset(host, address + INODE.i_size),
    };
    freeRecord(host, address);
  }

  private fill(path: string, device: number): void {
    const { host, address, dentry, spec, kept } = this;
    storeWord(host, address + INODE.i_mode, (device === 0 ? S_IFREG : S_IFCHR) | spec.mode);
    storeWord(host, address + INODE.i_rdev, device);
    storeWord(host, address + INODE.i_cdev, spec.cdev ?? NULL);
    storeWord(host, address + INODE.i_private, kept.data);
    storeOffset(host, address + INODE.i_size, kept.sizeBytes);
    storeWord(host, address + INODE.i_ino, this.number);
    const lastPart = new TextEncoder().encode(path.slice(path.lastIndexOf("/") + 1));
    const name = lastPart.subarray(0, DENTRY_BYTES - DENTRY.d_iname - 1);
    storeWord(host, dentry + DENTRY.d_inode, address);
    storeWord(host, dentry + DENTRY["d_name.len"], name.length);
    storeWord(host, dentry + DENTRY["d_name.name"], dentry + DENTRY.d_iname);
    host.core.transfers.write(dentry + DENTRY.d_iname, name);
  }
}
