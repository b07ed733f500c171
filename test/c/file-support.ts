/** A module with one misc device, /dev/m, whose operations are those that `fields` names in `source`. */
export function miscDriver(source, fields, owner = ".owner = THIS_MODULE,") {
  return `#include <linux/miscdevice.h>
#include <linux/poll.h>
${source}
static const struct file_operations fops = { ${owner} ${fields} };
static struct miscdevice misc = { .minor = MISC_DYNAMIC_MINOR, .name = "m", .fops = &fops };
module_misc_device(misc);
`;
}

/** The option `use`, for a body that has /dev/m open. */
export function withFile(body, path = "/dev/m") {
  return {
    *use(k) {
      const file = yield* k.open(path);
      if (typeof file === "number") return;
      yield* body(file, k);
      yield* file.close();
    },
  };
}

export const text = (bytes) => (typeof bytes === "number" ? bytes : new TextDecoder().decode(bytes));
