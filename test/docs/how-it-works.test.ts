import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { EXAMPLES } from "../../viewer/play/examples.js";
import { kmemu, ROOT } from "../scripts/support.js";

const FOLDER = join(ROOT, "docs/how-it-works");
const NAMES = readdirSync(FOLDER).filter((name) => name.endsWith(".md") && name !== "README.md");
const read = (name) => readFileSync(join(FOLDER, name), "utf8");
const inAllPages = (pattern) => NAMES.flatMap((name) => [...read(name).matchAll(pattern)]);

describe("How it works", () => {
  test.each(NAMES)("%s is in the index, and has a picture, a command and a link to the source", (name) => {
    expect(read("README.md")).toContain(`](${name})`);
    expect(read(name)).toMatch(/!\[.+\]\(\w+\.svg\)/);
    expect(read(name)).toContain("```console\n$ npx kmemu ");
    expect(read(name)).toMatch(/\]\(\.\.\/\.\.\/[\w/-]+\.ts\)/);
  });

  test("suggests only exercises that solve can work", () => {
    const commands = inAllPages(/^echo "(.*)" \| npx kmemu (.*)/gm);
    expect(commands).not.toEqual([]);
    for (const [command, input, args] of commands) {
      expect(kmemu(args.split(" "), { input }), command).toMatchObject({ status: 0, stderr: "" });
    }
  });

  test("names only examples that the live page has", () => {
    const titles = inAllPages(/open\s+the\s+examples?\s+"([^"]+)"(?:\s+and\s+"([^"]+)")?/g)
      .flatMap(([, first, second]) => (second === undefined ? [first] : [first, second]))
      .map((title) => title.replace(/\s+/g, " "));
    expect(titles).not.toEqual([]);
    expect(EXAMPLES.map(({ title }) => title)).toEqual(expect.arrayContaining(titles));
  });
});
