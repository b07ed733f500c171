import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { boot, GFP_KERNEL, InputError, record } from "kmemu";
import { expect, test } from "vitest";
import { folderWith, kmemu, ROOT } from "../scripts/support.js";
import { dataOf } from "./support.js";

/** Runs a command with --html, and reads the page's data. */
function withPage(args) {
  const page = join(folderWith({}), "page.html");
  const outcome = kmemu([...args, "--html", page]);
  const html = readFileSync(page, "utf8");
  return { ...outcome, html, data: dataOf({ toHtml: () => html }) };
}

test("a name cannot end the element that holds it, and comes back as it was", () => {
  const name = "</script><!--<script>$&\u2028";
  const k = boot();
  const recording = record(k, { title: name });
  k.kmem_cache_alloc(k.kmem_cache_create(name, 32, 0, 0), GFP_KERNEL);
  expect(recording.toHtml().match(/<\/script|<!--/g)).toEqual(["</script", "</script"]);
  expect(dataOf(recording).kernel.objects[0].cache).toBe(name);
});

test("record refuses what it cannot use", () => {
  expect(() => record({})).toThrow("record takes what boot or createHeap returned");
  for (const options of [{ maxCalls: 0 }, { maxCalls: 1e9 }, { title: 5 }, { stacks: 1 }, { limit: 5 }, null]) {
    expect(() => record(boot(), options)).toThrow(InputError);
  }
  const k = boot();
  k.shutdown();
  expect(() => record(k)).toThrow("has shut down");
});

test("boot writes the memory as boot left it", () => {
  const { status, data } = withPage(["boot", "--board", "pc32"]);
  expect([status, data.stepCount, data.kernel.bands.at(-1).name]).toEqual([0, 1, "Zone HIGHMEM"]);
});

test("run writes the page of a replay that hits a bug, with relative paths", () => {
  const { status, data, html } = withPage(["run", "scripts/examples/use-after-free.ts", "--replay", "i1h1"]);
  expect(status).toBe(1);
  expect(data.reports[0].message).toContain("scripts/examples/use-after-free.ts:8");
  expect(data.calls[data.reports[0].step].text).toBe("write32(0x400008, 1)");
  expect(html).not.toContain(ROOT);
});

test("run writes the page of a script that throws", () => {
  const folder = folderWith({ "a.js": "export default (k) => { k.getmem(8); throw new Error('oops'); };" });
  const { data } = withPage(["run", join(folder, "a.js")]);
  expect(data.reports).toMatchObject([{ kind: "assertion", summary: "Error: oops", step: data.stepCount - 1 }]);
});

test.each([
  ["traces/linux/e1000-up-down.ftrace.gz", "--events", "pages"],
  ["traces/linux/tmpfs-tar.ftrace.gz", "--allocator", "slob"],
  ["traces/linux/tmpfs-tar.ftrace.gz", "--allocator", "xinu"],
  ["traces/linux/tmpfs-tar.ftrace.gz", "--allocator", "list:fit=best"],
])("replay %s %s %s writes a page, and prints what it prints without one", (...args) => {
  const { stdout, data } = withPage(["replay", ...args, "--json"]);
  expect(stdout).toBe(kmemu(["replay", ...args, "--json"]).stdout);
  expect(data.stepCount).toBeGreaterThan(1000);
});

test("a page that cannot be written is refused in one line, before the run", () => {
  const folder = folderWith({ "a.js": "export default () => console.log('ran');" });
  const refusal = (page) => kmemu(["run", "a.js", "--html", page], { cwd: folder });
  expect(refusal("no/page.html")).toEqual({
    status: 1,
    stdout: "",
    stderr: "kmemu: cannot write no/page.html: its folder does not exist.\n",
  });
  expect(refusal(".").stderr).toBe("kmemu: cannot write .: it is a folder.\n");
  expect(refusal("a.js").stderr).toBe("kmemu: cannot write a.js: it is the command's input.\n");
  kmemu(["run", "missing.js", "--html", "page.html"], { cwd: folder });
  expect(existsSync(join(folder, "page.html"))).toBe(false);
});
