// Runs the programs under qemu-riscv32 (Debian's qemu-user), and records a digest of each one's code and results.
// Run it after changing programs.mjs: node test/hal/riscv/record.mjs
import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { allPrograms, DATA, digest, START } from "./programs.mjs";

const QEMU = "qemu-riscv32";
const CODE_OFFSET = 4096;

/** An ELF executable of one segment, which may be read, written and run. */
function executable({ code, dataBytes }) {
  const file = Buffer.concat([Buffer.alloc(CODE_OFFSET), code]);
  let end = file.write("\x7fELF\x01\x01\x01".padEnd(16, "\0"), "latin1");
  const put = (sizeBytes, fields) => {
    for (const value of Object.values(fields)) end = file.writeUIntLE(value, end, sizeBytes);
  };
  put(2, { e_type: 2, e_machine: 243 });
  put(4, { e_version: 1, e_entry: START, e_phoff: 52, e_shoff: 0, e_flags: 0 });
  put(2, { e_ehsize: 52, e_phentsize: 32, e_phnum: 1, e_shentsize: 0, e_shnum: 0, e_shstrndx: 0 });
  put(4, { p_type: 1, p_offset: CODE_OFFSET, p_vaddr: START, p_paddr: START });
  put(4, { p_filesz: code.length, p_memsz: DATA - START + dataBytes, p_flags: 7, p_align: 4096 });
  return file;
}

const folder = mkdtempSync(join(tmpdir(), "kmemu-qemu-"));
try {
  const [version] = execFileSync(QEMU, ["--version"], { encoding: "utf8" }).split("\n");
  const lines = allPrograms().map((program) => {
    const path = join(folder, "program");
    writeFileSync(path, executable(program), { mode: 0o700 });
    const results = execFileSync(QEMU, [path]);
    if (results.length !== program.dataBytes) throw new Error(`${program.name} wrote ${results.length} bytes`);
    return `    "${program.name}": { "code": "${digest(program.code)}", "results": "${digest(results)}" }`;
  });
  const text = `{\n  "recordedWith": ${JSON.stringify(version)},\n  "programs": {\n${lines.join(",\n")}\n  }\n}\n`;
  writeFileSync(new URL("../../fixtures/qemu-riscv32.json", import.meta.url), text);
} finally {
  rmSync(folder, { recursive: true });
}
