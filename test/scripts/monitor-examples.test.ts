import { readdirSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { folderWith, kmemu, ROOT } from "./support.js";

const PAGES = ["README.md", ...readdirSync(join(ROOT, "docs"), { recursive: true }).map((name) => `docs/${name}`)];

function blocksOf(page) {
  const blocks = readFileSync(join(ROOT, page), "utf8").matchAll(/^```(\w+)(?: title=(\S+))?.*\n([\s\S]*?)^```/gm);
  return [...blocks].map(([, language, title, code]) => ({ language, title, code }));
}

const examplesOf = (page) => blocksOf(page).filter(({ language }) => language === "ts");

/** The example, and then what the monitor says to type for a script. */
function pasted({ code }) {
  const script = /^export default function(\*?) \w*\(k\b/m.exec(code);
  if (script === null) return code;
  return `k = boot()\n${code}${script[1] === "*" ? "run(main(k))" : "main(k)"}\n`;
}

test("the first example of the heaps gives what its comments say, with its import or without", () => {
  const [{ code }] = examplesOf("docs/heaps.md");
  const { stdout } = kmemu(["monitor"], { input: code.replace(/^import.*/, "") + code });
  expect(stdout).not.toContain("Uncaught");
  expect(stdout.split("[ { address: 1000, length: 80 }, { address: 1092, length: 1908 } ]")).toHaveLength(3);
});

test.each(PAGES.filter((page) => page.endsWith(".md") && examplesOf(page).length > 0))(
  "the examples of %s can be pasted into the monitor, one after another",
  (page) => {
    const files = blocksOf(page).filter(({ title }) => title !== undefined);
    const cwd = folderWith(Object.fromEntries(files.map(({ title, code }) => [title, code])));
    symlinkSync(join(ROOT, "traces"), join(cwd, "traces"), "junction");
    const examples = examplesOf(page);
    const { stdout } = kmemu(["monitor"], { cwd, input: `${examples.map(pasted).join("")}6 * 7\n` });

    // Some examples show a bug. Its report names a kind, as in `use-after-free:`, where a mishap names an Error.
    const mishaps = stdout.match(/\w*Error\b.*|bad-argument.*/g) ?? [];
    // A page may also use a C file that it does not list, which the monitor then says is missing.
    const errors = mishaps.filter((line) => !/^InputError: Cannot read \w+\.c: there is no such file/.test(line));
    const tests = examples.filter(({ code }) => code.includes('"kmemu/vitest"'));
    expect(errors).toEqual(tests.map(() => expect.stringContaining("works only in a test file")));
    expect(stdout).toMatch(/kmemu> 42\nkmemu> $/);
  },
  60_000,
);
