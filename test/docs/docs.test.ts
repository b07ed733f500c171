import { execSync, spawnSync } from "node:child_process";
import { existsSync, mkdirSync, readdirSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { transformSync } from "esbuild";
import * as api from "kmemu";
import * as cApi from "kmemu/c";
import { describe, expect, test } from "vitest";
import { folderWith, kmemu, ROOT } from "../scripts/support.js";
import { start } from "../support.js";
import { codeBlocks } from "./blocks.mjs";
import { linksOf, PAGES, read } from "./pages.js";

const filesOf = (page) =>
  codeBlocks(join(ROOT, page))
    .filter(({ language, title }) => title !== undefined || ["ts", "js", "json", "c"].includes(language))
    .map(({ language, title, text }, index) => [title ?? `block-${index}.${language}`, text]);

/** A user's project with these files, kmemu and the shipped traces. */
function projectWith(files) {
  const cwd = folderWith({ ...Object.fromEntries(files), "package.json": '{ "type": "module" }' });
  mkdirSync(join(cwd, "node_modules"));
  for (const [link, target] of [
    ["node_modules/kmemu", ""],
    ["node_modules/@types", "node_modules/@types"],
    ["node_modules/vitest", "node_modules/vitest"],
    ["traces", "traces"],
  ]) {
    symlinkSync(join(ROOT, target), join(cwd, link), "junction");
  }
  return cwd;
}

function expectToPass(cwd, ...args) {
  const { status, stdout, stderr } = spawnSync(process.execPath, args, { cwd, encoding: "utf8" });
  expect(status, `${args.join(" ")}\n${stdout}${stderr}`).toBe(0);
}

/** Each command of a page that starts so, with the lines that it is shown to print. */
const commandsOf = (page, start) =>
  codeBlocks(join(ROOT, page))
    .filter(({ text }) => start.test(text))
    .map(({ text }) => text.slice("$ ".length).trimEnd().split("\n"));

/** A line of three dots stands for lines that are left out. */
function expectToPrint(printed, shown, command) {
  if (!shown.includes("...")) return expect(printed, command).toBe(shown.join("\n"));
  const lines = shown.map((line) => (line === "..." ? "[^]*" : line.replace(/[^\w ]/g, "\\$&")));
  expect(printed, command).toMatch(new RegExp(`^${lines.join("\n")}$`));
}

const hasExamples = (page) => filesOf(page).length > 0 || commandsOf(page, /^\$ npx kmemu /).length > 0;

describe.each(PAGES.filter(hasExamples))("%s", (page) => {
  test("has code that runs, and commands that print what it shows", () => {
    const files = filesOf(page);
    const cwd = projectWith(files);
    for (const [command] of commandsOf(page, /^\$ (cp|sed) /)) execSync(command, { cwd });
    for (const [name, text] of files.filter(([name]) => /\.[jt]s$/.test(name))) {
      if (name.endsWith(".test.ts")) expectToPass(cwd, "node_modules/vitest/vitest.mjs", "run", name);
      else {
        writeFileSync(join(cwd, "compiled.mjs"), transformSync(text, { loader: "ts" }).code);
        expectToPass(cwd, "compiled.mjs");
      }
    }
    for (const [command, ...shown] of commandsOf(page, /^\$ npx kmemu /)) {
      const { stdout, stderr } = kmemu(command.split(" ").slice(2), { cwd });
      expectToPrint(`${stderr}${stdout}`.trimEnd().replace(/ +$/gm, ""), shown, command);
    }
  });
});

test("the guide's CI job runs only commands that the guide has shown", () => {
  const page = "docs/c-guide.md";
  const shown = commandsOf(page, /^\$ npx kmemu /).map(([command]) => command);
  const inJob = [...read(page).matchAll(/- run: (npx kmemu .*)/g)].map(([, command]) => command);
  expect(inJob).not.toEqual([]);
  expect(shown).toEqual(expect.arrayContaining(inJob));
});

test("each C block is a file that a command or a script on its page uses", () => {
  for (const page of PAGES) {
    const blocks = codeBlocks(join(ROOT, page));
    const used = blocks.flatMap(({ language, text }) => {
      if (text.startsWith("$ npx kmemu ")) return text.split("\n")[0].split(" ");
      return language === "ts" || language === "js" ? text.split('"') : [];
    });
    for (const { title } of blocks.filter(({ language }) => language === "c")) expect(used, page).toContain(title);
  }
});

test("the TypeScript in the docs type-checks against the built package", () => {
  const files = PAGES.flatMap((page, index) => filesOf(page).map(([name, text]) => [`${index}-${name}`, text])).filter(
    ([name]) => name.endsWith(".ts"),
  );
  const flags = ["--noEmit", "--strict", "--skipLibCheck", "--module", "nodenext", "--types", "node"];
  expectToPass(
    projectWith(files),
    join(ROOT, "node_modules/typescript/bin/tsc"),
    ...flags,
    ...files.map(([name]) => name),
  );
});

test("every link leads to a file, and to a heading in it", () => {
  for (const page of PAGES) {
    for (const { link, target, anchor } of linksOf(page)) {
      expect(existsSync(join(ROOT, target)), `${page}: ${link}`).toBe(true);
      if (anchor === "") continue;
      const headings = [...read(target).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
        title
          .toLowerCase()
          .replace(/[^\w -]/g, "")
          .replaceAll(" ", "-"),
      );
      expect(headings, page).toContain(anchor);
    }
  }
});

test("the API page names every export and every call", () => {
  const k = start();
  const page = read("docs/api.md");
  const names = [api, cApi, k, k.inspect].flatMap(Object.keys);
  expect(names.filter((name) => !new RegExp(`\`(k\\.)?${name}\\b`).test(page))).toEqual([]);
});

test("the architecture names every folder of the kernel, of C and of the harness", () => {
  const page = read("docs/architecture.md");
  const folders = ["kernel", "c", "harness", "harness/trace"]
    .flatMap((parent) => readdirSync(join(ROOT, parent), { withFileTypes: true }))
    .filter((entry) => entry.isDirectory())
    .map(({ name }) => name);
  expect(folders.filter((name) => !new RegExp(`^${name} {2}|\`${name}/\``, "m").test(page))).toEqual([]);
});
