// Files in /proc and debugfs, and seq_file.
import { EACCES, EINVAL, EIO, ENOENT, O_RDONLY, SEEK_SET } from "kmemu";
import { expect, test } from "vitest";
import { text } from "./file-support.js";
import { cat, echo, useCleanly } from "./model-support.js";
import { compileText, expectBugAndCleanTwin, moduleSource, runModule } from "./support.js";

const HEADERS = "#include <linux/debugfs.h>\n#include <linux/proc_fs.h>\n";
const SHOW = `${HEADERS}static int one_show(struct seq_file *m, void *v) { seq_puts(m, m->private); return 0; }\n`;

const proc = compileText(String.raw`${SHOW}
static struct item { struct list_head link; int width; } items[] = { { .width = 3 }, { .width = 0 }, { .width = 9000 }, { .width = 2 } };
static LIST_HEAD(list);
static DEFINE_MUTEX(lock);
static void *first(struct seq_file *m, loff_t *at) { mutex_lock(&lock); return seq_list_start(&list, *at); }
static void *next(struct seq_file *m, void *v, loff_t *at) { return seq_list_next(v, &list, at); }
static void last(struct seq_file *m, void *v) { mutex_unlock(&lock); }
static int show(struct seq_file *m, struct item *v) { seq_printf(m, "%*d\n", v->width, v - items); return v->width ? 0 : SEQ_SKIP; }
static const struct seq_operations sequence = { first, last, next, (void *)show };
DEFINE_SHOW_ATTRIBUTE(one);
static struct proc_dir_entry *dir;
static void stop(void) { proc_remove(dir); }
static int start(void) {
  for (int i = 0; i < 4; i++) list_add_tail(&items[i].link, &list);
  if (!(dir = proc_mkdir("driver/toy", NULL))) return -ENOMEM;
  if (proc_create_seq("list", 0, dir, &sequence) && proc_create_single_data("one", 0, dir, one_show, "single") &&
      proc_create_data("driver/toy/old", 0, NULL, &one_fops, "old")) return 0;
  stop();
  return -ENOMEM;
}
module_init(start); module_exit(stop);`);

test("a sequence is read whole, in any pieces, even where a record outgrows the buffer", () => {
  const { seen } = useCleanly(proc, function* (k) {
    const texts = [];
    for (const name of ["list", "one", "old"]) texts.push(yield* cat(k, `/proc/driver/toy/${name}`, 4000));
    return texts;
  });
  expect(seen).toEqual([`  0\n${"2".padStart(9000)}\n 3\n`, "single", "old"]);
});

test("a proc file can be sought in, and may stay open while its module goes", () => {
  const seen = [];
  const { reports } = runModule(proc, {
    *use(k) {
      const file = yield* k.open("/proc/driver/toy/list", O_RDONLY);
      seen.push(yield* file.llseek(9003, SEEK_SET), text(yield* file.read(4)), yield* k.unloadModule("m"));
      seen.push(yield* file.read(4), yield* file.close(), yield* cat(k, "/proc/driver/toy/list"));
    },
  });
  expect(reports.map(({ message }) => message)).toEqual([]);
  expect(seen).toEqual([9003, "2\n 3", 0, -EIO, 0, -ENOENT]);
});

test("debugfs shows and sets variables", () => {
  const module = compileText(String.raw`${HEADERS}
static u16 small = 0x2a; static bool flag; static u64 wide;
static struct debugfs_blob_wrapper blob = { "blob", 3 };
static int get(void *data, u64 *value) { *value = *(u64 *)data + 1; return 0; }
static int set(void *data, u64 value) { *(u64 *)data = value; return 0; }
DEFINE_DEBUGFS_ATTRIBUTE(wide_fops, get, set, "%llu\n");
static struct dentry *dir;
static int start(void) {
  dir = debugfs_create_dir("toy", NULL);
  debugfs_create_x16("small", 0444, dir, &small); debugfs_create_bool("flag", 0644, dir, &flag);
  debugfs_create_blob("blob", 0444, dir, &blob); debugfs_create_file("wide", 0644, dir, &wide, &wide_fops);
  return 0;
}
static void stop(void) { struct dentry *found = debugfs_lookup("toy", NULL); debugfs_remove_recursive(found); dput(found); }
module_init(start); module_exit(stop);`);
  const { seen } = useCleanly(module, function* (k) {
    const results = [];
    for (const [name, value] of Object.entries({ small: "1", flag: "y", blob: "x", wide: "0x100000000\n" })) {
      results.push(
        yield* echo(k, `/sys/kernel/debug/toy/${name}`, value),
        yield* cat(k, `/sys/kernel/debug/toy/${name}`),
      );
    }
    return results;
  });
  expect(seen).toEqual([-EACCES, "0x002a\n", 1, "Y\n", -EINVAL, "blo", 12, "4294967297\n"]);
});

test.each([
  ["leak", 'void *p = proc_create_single("p", 0, NULL, one_show); if (!WRONG) proc_remove(p);'],
  ["bad-argument", 'void *p = proc_mkdir("p", NULL); remove_proc_entry(WRONG ? "q" : "p", NULL);'],
  [
    "use-after-free",
    'u32 *v = kzalloc(4, GFP_KERNEL); void *d = debugfs_create_dir("d", NULL); debugfs_create_u32("v", 0444, d, v); if (!WRONG) debugfs_remove(d); kfree(v);',
  ],
])("%s is reported in %s", (kind, statement) => {
  expectBugAndCleanTwin(kind, moduleSource(`${statement} // fault`, SHOW));
});

test("single_open with seq_release is a leak", () => {
  const source = `${SHOW}static int on_open(struct inode *i, struct file *f) { return single_open(f, one_show, "x"); } // fault
static const struct proc_ops ops = { .proc_open = on_open, .proc_read = seq_read, .proc_release = WRONG ? seq_release : single_release };
static int start(void) { return proc_create("p", 0, NULL, &ops) ? 0 : -ENOMEM; }
static void stop(void) { remove_proc_entry("p", NULL); }
module_init(start); module_exit(stop);`;
  expect(expectBugAndCleanTwin("leak", source, { use: (k) => cat(k, "/proc/p") }).message).toContain("single_release");
});

test("debugfs shows a set of registers, and a seq_file a dump of bytes", () => {
  const module = compileText(`${HEADERS}#include <kmemu/device.h>
#include <linux/io.h>
static const struct debugfs_reg32 names[] = { { "first", 4 }, { "second", 32 } };
static struct debugfs_regset32 set = { names, 2 };
static int dump_show(struct seq_file *m, void *v) { seq_hex_dump(m, "> ", DUMP_PREFIX_OFFSET, 16, 4, "0123456789abcdefgh", 18, false); return 0; }
DEFINE_SHOW_ATTRIBUTE(dump);
static struct dentry *dir;
static int start(void) {
  if (!(set.base = ioremap(kmemu_device_mmio(kmemu_find_device("meter")), 64))) return -ENOMEM;
  dir = debugfs_create_dir("toy", NULL);
  debugfs_create_regset32("set", 0444, dir, &set); debugfs_create_file("dump", 0444, dir, NULL, &dump_fops);
  return 0;
}
static void stop(void) { debugfs_remove(dir); iounmap(set.base); }
module_init(start); module_exit(stop);`);
  const { seen } = useCleanly(
    module,
    function* (k) {
      return [yield* cat(k, "/sys/kernel/debug/toy/set"), yield* cat(k, "/sys/kernel/debug/toy/dump")];
    },
    (k) => k.addDevice({ name: "meter", registers: { read: (offset) => offset } }),
  );
  expect(seen).toEqual([
    "first = 0x00000004\nsecond = 0x00000020\n",
    "> 00000000: 33323130 37363534 62613938 66656463\n> 00000010: 67 68\n",
  ]);
});
