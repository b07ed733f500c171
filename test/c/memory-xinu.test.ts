import { describe, expect, it } from "vitest";
import { compileText, expectBugAndCleanTwin, runModule } from "./support.js";

describe("a Xinu program", () => {
  it("makes processes with arguments, which share a buffer pool and print in pieces", () => {
    const { reports, log } = runModule(
      compileText(`#include <xinu.h>
local sid32 done;
local process worker(bpid32 pool, char *name, int32 a, int32 b, int32 c, int32 d) {
  char *buffer = getbuf(pool);
  sprintf(buffer, "%d", a + b + c + d);
  kprintf("said: %s", name);
  kputc('=');
  printf("%s\\n", buffer);
  sleepms(2);
  freebuf(buffer);
  return signal(done);
}
process main(void) {
  bpid32 pool = mkbufpool(16, 1);
  char *block = getmem(20), *stack = getstk(64);
  intmask mask = disable();
  done = semcreate(0);
  restore(mask);
  resume(create(worker, 1024, INITPRIO, "a", 6, pool, "a", 1, 2, 3, 4));
  resume(create(worker, 1024, INITPRIO, "b", 6, pool, "b", 5, 6, 7, 8));
  wait(done);
  wait(done);
  kprintf("said: %d %d %d\\n", kill(create(worker, 1024, 1, "c", 0)), yield(), semdelete(done));
  kprintf("said: %d %d\\n", getmem(0x7ffffff0) == (char *)SYSERR, block >= (char *)minheap && stack < (char *)maxheap);
  kprintf("said: %d %d %d\\n", freemem(block, 20), freestk(stack, 64), (int32)roundmb(9));
  return OK;
}`),
    );
    expect(reports.map(({ message }) => message)).toEqual([]);
    expect(log.filter((line) => line.startsWith("said"))).toEqual([
      "said: a=10",
      "said: b=26",
      "said: 1 1 1",
      "said: 1 1",
      "said: 1 1 16",
    ]);
  });

  it.each([
    ["wrong-size-free", "char *p = getmem(16);", "freemem(p, WRONG ? 32 : 16);"],
    ["invalid-free", "char *p = WRONG ? (char *)SYSERR : getmem(16);", "freemem(p, 16);"],
    ["double-free", "char *p = getbuf(mkbufpool(16, 2)); freebuf(p);", "if (WRONG) freebuf(p);"],
  ])("gets a report of %s", (kind, before, fault) => {
    expectBugAndCleanTwin(kind, `#include <xinu.h>\nprocess main(void) {\n${before}\n${fault} // fault\nreturn OK;\n}`);
  });

  it("overflows a stack that is smaller than its process needs", () => {
    expectBugAndCleanTwin(
      "stack-overflow",
      `#include <xinu.h>
process deep(void) { char buffer[2000]; memset(buffer, 0, 2000); return OK; } // fault
process main(void) { resume(create(deep, WRONG ? 1024 : 4096, 30, "deep", 0)); return OK; }`,
    );
  });
});
