import { expect, test } from "vitest";
import { compileText, expectBugAndCleanTwin, moduleSource, runModule } from "./support.js";

const BEFORE = `#include <linux/slab.h>
struct user { int id; char name[4]; int rights; char tail[]; };
static struct user global;`;

test.each([
  'strcpy(user->name, WRONG ? "root" : "bob")',
  'memcpy(global.name, "abcdef", 4 + WRONG)',
  'memmove(user->name, "abcdef", 4 + WRONG)',
  "memset(local.name, 0, 4 + WRONG)",
  'strncpy(user->name, "a", 4 + WRONG)',
  'strscpy(user->name, WRONG ? "root" : "bob", 8)',
])("%s may not leave its array, though it stays in the struct", (call) => {
  const body = `struct user local, *user = kzalloc(sizeof(*user), GFP_KERNEL);\n${call}; // fault\nkfree(user);`;
  expect(expectBugAndCleanTwin("out-of-bounds", moduleSource(body, BEFORE)).summary).toMatch(/4-byte array \S+name$/);
});

test("a container_of of one's own leads from a member of a local to the rest of it", () => {
  const outer = "#define OUTER(inner, member) ((struct user *)((char *)(inner) - offsetof(struct user, member)))";
  const body = `struct user before = { 1 }, user = { 2, "bob", 3 }, after = { 4 };
BUG_ON(OUTER(&user.rights, rights)->id != 2 || OUTER(user.name, name)->rights != 3);`;
  expect(runModule(compileText(moduleSource(body, `${BEFORE}\n${outer}`))).reports).toEqual([]);
});

test("a write from a field's address, or into a flexible array, may go on; and its arguments are evaluated once", () => {
  const body = `struct user *user = kzalloc(sizeof(*user) + 8, GFP_KERNEL), two[2];
int next = 0;
memset(&user->id, 0, sizeof(*user));
memcpy(user->tail, (char[]){ 1, 2, 3 }, 3);
strcpy(two[next++].name, "abc");
BUG_ON(next != 1 || memset(user->name, 0, 4) != user->name);
kfree(user);`;
  expect(runModule(compileText(moduleSource(body, BEFORE))).reports).toEqual([]);
});
