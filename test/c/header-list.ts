// Makes the manual's list of the kernel's headers from the headers themselves.
import { readdirSync } from "node:fs";
import { relative } from "node:path";
import { KERNEL_HEADERS } from "../../c/compiler/own-files.js";
import { clang, including, survey } from "./header-support.js";

/** What only the headers themselves are meant to use. */
const INNER_NAME = /kmemu|^__(kunit|this_module)/i;
const LINE_MARKER = /^# \d+ "(.*)"/;
const STRING = /"(\\.|[^"\\])*"/g;

/** For each header, the names that it is the first to define or declare. */
function namesByHeader(headers) {
  const { names: declared } = survey("module", headers);
  const byHeader = new Map(headers.map((header) => [header, new Set()]));
  const seen = new Set();
  let own = null;
  const note = (name) => {
    if (!seen.has(name) && !INNER_NAME.test(name)) own?.add(name);
    seen.add(name);
  };
  let [braces, parentheses, isInEnum] = [0, 0, false];
  for (const line of clang("module", [including(headers)], "-E", "-dD").output.split("\n")) {
    const [, file] = LINE_MARKER.exec(line) ?? [];
    if (file !== undefined) own = byHeader.get(relative(KERNEL_HEADERS, file));
    if (line.startsWith("#define ")) note(/\w+/.exec(line.slice("#define ".length))[0]);
    if (line.startsWith("#")) continue;
    for (const [token] of line
      .replace(STRING, "")
      .matchAll(/(struct|union|enum)( \w+)? ?\{|(struct|union|enum) \w+|\(\*?|\w+|[{})]/g)) {
      if (token.endsWith("{")) {
        if (braces === 0 && /\w \w/.test(token)) note(token.replace(/ ?\{/, ""));
        isInEnum = token.startsWith("enum");
        braces++;
      } else if (token === "}") braces--;
      else if (token.startsWith("(")) parentheses++;
      else if (token === ")") parentheses--;
      else if (declared.has(token) && (braces === 0 ? parentheses === 0 || token.endsWith("_t") : isInEnum))
        note(token);
    }
  }
  return byHeader;
}

export function headerList() {
  const headers = readdirSync(KERNEL_HEADERS, { recursive: true })
    .filter((path) => path.endsWith(".h") && !path.startsWith("xinu"))
    .sort();
  const rows = [];
  const others = [];
  for (const [header, names] of namesByHeader(headers)) {
    if (names.size > 0)
      rows.push(
        `| \`${header}\` | ${[...names]
          .sort()
          .map((name) => `\`${name}\``)
          .join(" ")} |`,
      );
    else if (!header.startsWith("kmemu/")) others.push(`\`${header}\``);
  }
  return [
    "| Header | Names |",
    "|---|---|",
    ...rows,
    "",
    `These add no name of their own: ${others.join(", ")}.`,
    "",
  ].join("\n");
}
