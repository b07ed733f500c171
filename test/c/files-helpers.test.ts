import { expect, test } from "vitest";
import { miscDriver, withFile } from "./file-support.js";
import { compileText, runModule } from "./support.js";

/** Runs `body` in an ioctl, where `user` points at the bytes 1, 2, 3, 4 and four zeroes. */
function expectToHold(body) {
  const source = `#define CHECK(condition) if (!(condition)) return __LINE__
static DEFINE_SPINLOCK(lock);
static long control(struct file *file, unsigned int command, unsigned long argument) {
  char __user *user = (char __user *)argument;
  char copy[8];
  ${body}
  return 0;
}`;
  let failedLine = null;
  const { reports } = runModule(
    compileText(miscDriver(source, ".unlocked_ioctl = control")),
    withFile(function* (file) {
      failedLine = yield* file.ioctl(0, Uint8Array.of(1, 2, 3, 4, 0, 0, 0, 0));
    }),
  );
  expect([...reports.map(({ message }) => message), failedLine]).toEqual([0]);
}

test("with page faults disabled, a copy may be made under a spinlock, and stops at an absent page", () => {
  expectToHold(`spin_lock(&lock);
  pagefault_disable();
  int outcomes[] = { pagefault_disabled(), copy_from_user(copy, user, 4), put_user(9, user), copy_to_user(user + 8192, copy, 4) };
  pagefault_enable();
  spin_unlock(&lock);
  CHECK(outcomes[0] && outcomes[1] == 0 && outcomes[2] == 0 && outcomes[3] == 4 && copy[3] == 4 && !pagefault_disabled());
  CHECK(copy_from_user_nofault(copy, user, 1) == 0 && copy[0] == 9 && copy_from_user_nofault(copy, NULL, 1) == -EFAULT);`);
});

test("copy_struct_from_user zeroes what the process lacks, and refuses what the kernel lacks", () => {
  expectToHold(`CHECK(copy_struct_from_user(copy, 8, user, 2) == 0 && copy[1] == 2 && copy[2] == 0 && copy[7] == 0);
  CHECK(copy_struct_from_user(copy, 4, user, 8) == 0 && copy[3] == 4);
  CHECK(copy_struct_from_user(copy, 2, user, 8) == -E2BIG && copy_struct_from_user(copy, 4, NULL, 4) == -EFAULT);`);
});

test("the llseek helpers keep within their bounds", () => {
  expectToHold(`CHECK(fixed_size_llseek(file, -2, SEEK_END, 10) == 8 && fixed_size_llseek(file, 3, SEEK_CUR, 10) == -EINVAL);
  CHECK(fixed_size_llseek(file, 0, SEEK_DATA, 10) == -EINVAL && noop_llseek(file, 1, SEEK_SET) == 8);
  CHECK(no_seek_end_llseek(file, 0, SEEK_END) == -EINVAL && no_seek_end_llseek(file, 1LL << 33, SEEK_CUR) == (1LL << 33) + 8);
  CHECK(no_seek_end_llseek_size(file, 5, SEEK_SET, 4) == -EINVAL && vfs_setpos(file, 4, 4) == 4 && file->f_pos == 4);
  i_size_write(file_inode(file), 20);
  CHECK(default_llseek(file, -1, SEEK_END) == 19 && default_llseek(file, -20, SEEK_CUR) == -EINVAL);
  CHECK(generic_file_llseek(file, 3, SEEK_HOLE) == 20 && generic_file_llseek(file, 20, SEEK_DATA) == -ENXIO);`);
});
