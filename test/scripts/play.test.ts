import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { folderWith, kmemu } from "./support.js";

it("writes play.html, or the file that is named either way, and replaces its own page", () => {
  const cwd = folderWith({});
  for (const args of [[], [], ["a.html"], ["--html", "b.html"]]) {
    expect(kmemu(["play", ...args], { cwd }).status).toBe(0);
  }
  expect(readdirSync(cwd).sort()).toEqual(["a.html", "b.html", "play.html"]);
  const policy = /Content-Security-Policy" content="(.*?)"/.exec(readFileSync(join(cwd, "play.html"), "utf8"))[1];
  expect(policy).toMatch(/^default-src 'none'; script-src 'sha256-[^ ]+'; /);
  expect(policy).not.toContain("unsafe");
});

it.each([
  [["homework.txt"], "is not a page of kmemu's"],
  [["--html", "index.html"], "is not a page of kmemu's"],
  [["homework.txt", "--html", "new.html"], "not both"],
  [["no/page.html"], "its folder does not exist"],
  [["."], "it is a folder"],
])("refuses %j, and leaves every file as it was", (args, cause) => {
  const files = { "homework.txt": "A = 100K\n", "index.html": "<!doctype html>\n<p>Mine</p>" };
  const cwd = folderWith(files);
  expect(kmemu(["play", ...args], { cwd })).toMatchObject({ status: 1, stderr: expect.stringContaining(cause) });
  const now = readdirSync(cwd).map((name) => [name, readFileSync(join(cwd, name), "utf8")]);
  expect(Object.fromEntries(now)).toEqual(files);
});
