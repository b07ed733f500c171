import { chmodSync, readdirSync } from "node:fs";
import { createRequire } from "node:module";
import { basename, dirname } from "node:path";
import { InputError } from "kmemu";
import { compile } from "kmemu/c";
import { afterEach, beforeEach, describe, expect, it, vi } from "vitest";
import { build } from "../../c/compiler/build.js";
import { hasSystemClang, initResultOf, objectFrom, WORKOUT } from "./objects.js";
import { compileText, filesWith, runModule } from "./support.js";

afterEach(() => vi.unstubAllEnvs());

function refusalOf(action) {
  try {
    action();
  } catch (error) {
    expect(error).toBeInstanceOf(InputError);
    return error.message;
  }
  return expect.unreachable("it was accepted");
}

for (const [title, compiler, isThere] of [
  ["the default compiler", "", true],
  ["the system's clang", "clang", hasSystemClang],
]) {
  describe.runIf(isThere)(title, () => {
    beforeEach(() => void vi.stubEnv("KMEMU_CC", compiler));

    it("builds a module that runs, with nothing to say", () => {
      const module = compileText(WORKOUT);
      expect(module.warnings).toBe("");
      expect(initResultOf(module)).toBe(0);
    });

    it("compiles C as the kernel does, and links inline without static", () => {
      const source = `#if !defined(__KERNEL__) || !defined(MODULE)
        #error not a module
        #endif
        inline int wraps(int n) { return n + 1 < n; }
        int init_module(void) {
          typeof(KBUILD_MODNAME[0]) *name = KBUILD_MODNAME;
          return wraps(0x7fffffff) && (char)200 > 0 && name[2] == '_' ? -7 : -1;
        }`;
      expect(initResultOf(compileText(source, {}, "my-driver.c"))).toBe(-7);
    });

    it("only warns of what GCC only warned of, and leaves undeclared functions for the loader to list", () => {
      const module = compileText(`static implicit;
        void takes(long n) {}
        void (*mismatched)(char *) = takes;
        int no_value(void) { return; }
        int init_module(void) { long *p = &implicit; takes(p); return frob() + blip(); }`);
      expect(module.warnings).toMatch(/m\.c:5:\d+: warning: .*frob/);
      expect(runModule(module).reports[0].message).toContain("does not provide: blip, frob");
    });

    it("is silent on formats that were written for 64 bits, but not on one that lacks an argument", () => {
      const printing = (args) => compileText(`#include <linux/module.h>\nvoid show(size_t n) { pr_info(${args}); }`);
      expect(printing('"%lu %llx", n, n').warnings).toBe("");
      const { warnings } = printing('"%zu %zu", n');
      expect(warnings).toContain("[-Wformat-insufficient-args]");
      expect(warnings.match(/expanded from macro/g)).toHaveLength(1);
    });

    it("checks an array's bounds, but not those of an open-ended one at a struct's end", () => {
      const checks = (member) => {
        const files = filesWith({
          "m.c": `struct s { int n; ${member}; }; int at(struct s *p) { return p->a[p->n]; }`,
        });
        return build(files, { kind: "module", name: "m" }, {}).image.imports.has("__ubsan_handle_out_of_bounds");
      };
      const members = ["int a[]", "int a[0]", "int a[1]", "int a[2]", "int a[1], after"];
      expect(members.map(checks)).toEqual([false, false, false, true, true]);
    });

    it("shows the errors of every file as the compiler gave them", () => {
      const files = filesWith({ "a.c": "int a = ;\n", "b.c": "\nint b = nothing;\n" });
      const message = refusalOf(() => compile(files));
      expect(message).toContain(`${files[0]}:1:9: error: expected expression`);
      expect(message).toContain(`${files[1]}:2:9: error: use of undeclared identifier 'nothing'`);
      expect(message).not.toContain("does not provide");
    });

    it("lists all the missing headers together, and takes none from the host", () => {
      const [a, b, own] = filesWith({
        "a b.c": '#include <linux/zorro.h>\n#include <linux/module.h>\n#include "own.h"\n#include "my file.h"\n',
        "b.c": "#include <linux/zorro.h>\n#include <own.h>\n#if ZORRO(1)\n#endif\n#include <stdio.h>\n",
        "own.h": "#include <net/atm.h>\n",
      });
      vi.stubEnv("CPATH", dirname(own));
      expect(refusalOf(() => compile([a, b]))).toContain(
        "kmemu does not provide these headers: linux/zorro.h, my file.h, net/atm.h, own.h, stdio.h\n",
      );
    });

    it("refuses floating point in a module at its line, but not in a program", () => {
      const files = filesWith({ "m.c": "int half(int n) {\n  return n * 0.5;\n}\n" });
      expect(refusalOf(() => compile(files))).toContain(`${files[0]}:2: module m uses floating point`);
      expect(build(files, { kind: "program", name: "m" }, {}).image.imports.has("__muldf3")).toBe(true);
    });

    it("builds a source with a BOM, CRLF and Latin-1", () => {
      const text =
        '\xef\xbb\xbf/* Andr\xe9 */\r\n#define N \\\r\n 1\r\nint init_module(void) { return -"\xe9"[N - 1]; }\r\n';
      expect(initResultOf(compileText(Buffer.from(text, "latin1")))).toBe(-0xe9);
    });

    it("passes odd paths and values on as they are, and leaves no file behind", () => {
      const text = `@x -o 'y' $(z) \`w\`; é`;
      const files = filesWith({
        "-o a.c": "#include <n.h>\nint b(void), c(void);\nint init_module(void) { return -(b() + c() + N); }",
        "@b.c": "int b(void) { return sizeof(TEXT) + ON + OFF + MINUS; }",
        'it\'s "$c".c': "int c(void) { return TWICE(50); }",
        "b.c": "--not-a-flag --nor-this",
      });
      const [header] = filesWith({ "n.h": "#define N 1000" });
      const define = { TEXT: `"${text}"`, ON: true, OFF: false, MINUS: "-1", "TWICE(n)": "(2 * (n))" };
      const folder = dirname(files[0]);
      const before = process.cwd();
      vi.stubEnv("TMPDIR", folder);
      process.chdir(folder);
      try {
        const names = files.slice(0, 3).map((path) => basename(path));
        const module = compile(names, { include: [dirname(header)], define });
        expect(initResultOf(module)).toBe(-(Buffer.byteLength(text) + 1 + 100 + 1000));
      } finally {
        process.chdir(before);
      }
      expect(readdirSync(folder)).toHaveLength(files.length);
    });
  });
}

it("lets a program's files share an inline function, as standard C does", () => {
  const [a, b] = filesWith({
    "a.c": '#include "one.h"\nextern inline int one(void);',
    "b.c": '#include "one.h"\nint main(void) { return one(); }',
    "one.h": "inline int one(void) { return 1; }",
  });
  const { image } = build([a, b], { kind: "program", name: "a" }, {});
  expect([...image.symbols.keys(), ...image.imports.keys()]).toEqual(["one", "main"]);
});

it("says how to get a compiler when KMEMU_CC will not do, and needs none for an object", () => {
  const object = objectFrom(WORKOUT);
  const [source, script] = filesWith({ "m.c": "", cc: "#!/bin/sh\necho no such target >&2\nexit 1\n" });
  vi.stubEnv("KMEMU_CC", `${script}-absent`);
  expect(refusalOf(() => compile([source]))).toMatch(/KMEMU_CC is .* \(it was not found\).*apt install clang/);
  expect(initResultOf(compile([object]))).toBe(0);
  vi.stubEnv("KMEMU_CC", script);
  expect(refusalOf(() => compile([source]))).toContain("it is not an executable file");
  chmodSync(script, 0o755);
  expect(refusalOf(() => compile([source]))).toMatch(/not a clang that can compile for RISC-V.*\nno such target/);
});

it("turns to the PATH without the package, and says how to get a compiler if none is there", async () => {
  vi.stubEnv("KMEMU_CC", "");
  vi.resetModules();
  vi.doMock("node:module", () => ({ createRequire: () => createRequire(filesWith({ "elsewhere.js": "" })[0]) }));
  const { findClang } = await import("../../c/compiler/clang.js");
  vi.doUnmock("node:module");
  const path = process.env.PATH;
  vi.stubEnv("PATH", dirname(filesWith({ other: "" })[0]));
  expect(findClang).toThrow(/^C needs a compiler\..*npm install --include=optional.*apt install clang.*KMEMU_CC/);
  vi.stubEnv("PATH", path);
  if (hasSystemClang) expect(findClang().command).toBe("clang");
});

it.each([
  [null, "The options must be an object"],
  [{ defines: {} }, "Unknown option defines"],
  [{ include: "inc" }, "include must be a list of folders"],
  [{ include: ["no-such-folder"] }, "it is not a folder"],
  [{ include: [3] }, "it is not a folder"],
  [{ define: ["A=1"] }, "define must be an object"],
  [{ define: { "A=1": 2 } }, "it is not the name of a macro"],
  [{ define: { A: "1\n2" } }, "one line of text"],
  [{ define: { A: Number.NaN } }, "give a number"],
])("refuses the options %j", (options, message) => {
  expect(refusalOf(() => compileText("", options))).toContain(message);
});

it("names a file that is absent, a folder, or given twice", () => {
  const [source] = filesWith({ "m.c": "" });
  expect(refusalOf(() => compile(["absent.c"]))).toBe("Cannot read absent.c: there is no such file.");
  expect(refusalOf(() => compile([dirname(source)]))).toContain("it is not a file");
  expect(refusalOf(() => compile([source, source]))).toContain("is given twice");
});
