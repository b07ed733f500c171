import { boards, GFP_KERNEL, KiB, MiB, NULL, SYSERR, struct, ZERO_SIZE_PTR } from "kmemu";
import { describe, expect, test } from "vitest";
import { kindOf, start } from "../support.js";

describe.each([true, false])("with debug %s", (debug) => {
  test("RAM is little-endian, unsigned, and needs no alignment", () => {
    const k = start({ debug });
    const p = k.kzalloc(16, GFP_KERNEL);
    k.write32(p + 1, 0xdeadbeef);
    k.write16(p + 6, -2);
    k.write8(p + 8, 0x1ff);
    expect([k.read8(p + 1), k.read16(p + 3), k.read32(p + 1), k.read16(p + 6), k.read8(p + 8)]).toEqual([
      0xef, 0xdead, 0xdeadbeef, 0xfffe, 0xff,
    ]);
  });

  test("memset, memcpy, memmove and memcmp do what C's do", () => {
    const k = start({ debug });
    const p = k.kmalloc(16, GFP_KERNEL);
    k.memset(p, 9, 16);
    k.writeBytes(p, [1, 2, 3, 4]);
    k.memmove(p + 1, p, 4);
    k.memcpy(p + 8, p, 4);
    expect([...k.readBytes(p, 13)]).toEqual([1, 1, 2, 3, 4, 9, 9, 9, 1, 1, 2, 3, 9]);
    expect([k.memcmp(p, p + 8, 4), k.memcmp(p, p + 8, 5), k.memcmp(p + 8, p, 5)]).toEqual([0, -5, 5]);
  });

  test("NULL, unmapped addresses, holes, ROM and kernel text fault", () => {
    const reserved = [
      { start: 2 * MiB, end: 2 * MiB + 4 * KiB },
      { start: 3 * MiB, end: 3 * MiB + 4 * KiB, kind: "rom" },
    ];
    const k = start({ debug, board: { ...boards.xinu16, reserved } });
    for (const address of [NULL, NULL + 40, ZERO_SIZE_PTR, SYSERR, SYSERR + 8, 0xffffffff]) {
      expect(kindOf(() => k.read32(address))).toBe("null-dereference");
    }
    for (const address of [16 * MiB, 16 * MiB - 2, 2 * MiB, 2 * MiB - 2, 2 ** 31, 2 ** 40]) {
      expect(kindOf(() => k.write32(address, 1))).toBe("page-fault");
    }
    for (const address of [k.etext - 1, 3 * MiB]) {
      expect(k.read8(address)).toBe(0);
      expect(kindOf(() => k.write8(address, 1))).toBe("protection-fault");
    }
    k.write32(k.etext, 7);
    expect(kindOf(() => k.memset(k.etext - 4, 0, 8))).toBe("protection-fault");
    expect(k.read32(k.etext)).toBe(7);
  });

  test.each([Number.NaN, 1.5, -8, undefined, "8", 8n, null, {}, Number.POSITIVE_INFINITY])(
    "%s is a bad argument",
    (bad) => {
      const k = start({ debug });
      const p = k.kmalloc(8, GFP_KERNEL);
      const calls = [
        () => k.read32(bad),
        () => k.memset(p, 0, bad),
        () => k.writeBytes(p, bad),
        () => k.kmalloc(bad, GFP_KERNEL),
        () => k.kmalloc(8, bad),
        () => k.kfree(bad),
        () => k.alloc_pages(GFP_KERNEL, bad),
        () => k.free_pages(bad, 0),
        () => k.vmalloc(bad),
        () => k.restore(bad),
        () => k.udelay(bad),
      ];
      expect(calls.map(kindOf)).toEqual(calls.map(() => "bad-argument"));
      expect([k.getmem(bad), k.getstk(bad), k.freemem(bad, 8), k.mkbufpool(bad, 1), k.freebuf(bad)]).toEqual(
        Array(5).fill(SYSERR),
      );
    },
  );
});

test("struct lays fields out as C does, and reads and writes through the kernel", () => {
  const k = start();
  const Header = struct({ flag: "u8", address: "u32", length: "u16" });
  expect([Header.size, Header.offsets]).toEqual([12, { flag: 0, address: 4, length: 8 }]);
  const p = k.kmalloc(2 * Header.size, GFP_KERNEL);
  Header.at(k, p, 1).length = 1500;
  expect([k.read16(p + 20), Header.at(k, p + 12).length]).toEqual([1500, 1500]);
  expect(kindOf(() => Header.at(k, p, 2).flag)).toBe("out-of-bounds");
  expect(kindOf(() => struct({ wide: "u64" }))).toBe("bad-argument");
});
