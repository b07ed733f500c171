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

  it("always prints a digit, and fills with zeros beside a precision, as Xinu does", () => {
    const source = '#include <xinu.h>\nprocess main(void) { return kprintf("%.0d %05.3d %08x\\n", 0, 7, 0); }';
    expect(runModule(compileText(source)).log).toContain("0 00007 00000000");
  });

  it("prints binary with %b", () => {
    const source = `#include <xinu.h>
      process main(void) { char text[9]; sprintf(text, "%08b", 5); return kprintf("%s %b %3b %b\\n", text, 0, 2, -1); }`;
    expect(runModule(compileText(source)).log).toContain(`00000101 0  10 ${"1".repeat(32)}`);
  });

  it("passes messages, of which a process holds one", () => {
    const { reports, log } = runModule(
      compileText(`#include <xinu.h>
local process echo(pid32 parent) { umsg32 m = receive(); return send(parent, m + 1); }
process main(void) {
  send(getpid(), 5);
  kprintf("said: %d", send(getpid(), 6));
  kprintf(" %d", recvclr());
  kprintf(" %d %d %d\\n", recvclr(), recvtime(3), send(99, 0));
  pid32 child = create(echo, 1024, 10, "echo", 1, getpid());
  resume(child);
  sleepms(1);
  send(child, 41);
  kprintf("said: %d\\n", receive());
  return OK;
}`),
    );
    expect(reports).toEqual([]);
    expect(log.filter((line) => line.startsWith("said"))).toEqual(["said: -1 5 1 -3 -1", "said: 42"]);
  });

  it("suspends itself, a ready process and one that it has taken over from, and changes priorities", () => {
    const { reports, log } = runModule(
      compileText(`#include <xinu.h>
local process say(char *word) { return kprintf("said: %s\\n", word); }
local process boss(pid32 parent) {
  suspend(parent);
  sleepms(5);
  say("boss");
  resume(parent);
  suspend(getpid());
  return say("boss again");
}
process main(void) {
  pid32 a = create(say, 1024, 10, "a", 1, "a"), b = create(say, 1024, 11, "b", 1, "b"), c = create(say, 1024, 12, "c", 1, "c");
  pid32 top = create(boss, 1024, 30, "boss", 1, getpid());
  resume(a); resume(b); resume(c);
  kprintf("said: %d %d\\n", suspend(c), chprio(a, 15));
  kprintf("said: %d %d\\n", suspend(c), getprio(a));
  resume(top);
  say("main");
  resume(top);
  return resume(c);
}`),
    );
    expect(reports).toEqual([]);
    const said = log.filter((line) => line.startsWith("said")).map((line) => line.slice(6));
    expect(said).toEqual(["12 10", "-1 15", "a", "b", "boss", "main", "boss again", "c"]);
  });

  it("wakes several waiters with signaln, and all with semreset", () => {
    const { reports, log } = runModule(
      compileText(`#include <xinu.h>
local process waiter(sid32 gate) { return wait(gate); }
process main(void) {
  sid32 gate = semcreate(0);
  for (int i = 0; i < 4; i++) resume(create(waiter, 1024, 30, "waiter", 1, gate));
  signaln(gate, 2);
  kprintf("said: %d", semcount(gate));
  semreset(gate, 3);
  signaln(gate, 2);
  kprintf(" %d %d\\n", semcount(gate), signaln(gate, -1));
  return semdelete(gate);
}`),
    );
    expect(reports).toEqual([]);
    expect(log).toContain("said: -2 5 -1");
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
