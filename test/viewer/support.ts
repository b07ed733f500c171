import { GFP_DMA, GFP_KERNEL, KiB, NULL, SYSERR } from "kmemu";
import { seededRandom } from "../../kernel/core/random.js";

/** The data inside a recording's page. */
export function dataOf(recording) {
  return JSON.parse(/id="recording">(.*?)<\/script>/s.exec(recording.toHtml())[1]);
}

export function liveAt(spans, step) {
  return spans.filter(({ from, to }) => from <= step && step < to);
}

/** The explanation of the latest call. */
export function lastWhy(recording) {
  const { calls, stepCount } = dataOf(recording);
  return calls[stepCount - 1].why.join(" ");
}

/** Returns a function that makes one random allocating or freeing call, and gives its result. */
export function churn(k, seed = 1) {
  const random = seededRandom(seed);
  const below = (limit) => Math.floor(random() * limit);
  const frees = [];
  const keep = (address, free) => {
    if (address !== NULL && address !== SYSERR) frees.push(() => free(address));
    return address;
  };
  return () => {
    if (frees.length > 0 && random() < (frees.length > 300 ? 0.55 : 0.35))
      return frees.splice(below(frees.length), 1)[0]();
    const [size, order] = [1 + below(3000), below(4)];
    const gfp = below(4) === 0 ? GFP_KERNEL | GFP_DMA : GFP_KERNEL;
    return [
      () => keep(k.kmalloc(size, gfp), k.kfree),
      () => keep(k.kmalloc(1 + (size % 100), GFP_KERNEL), k.kfree),
      () => keep(k.kmalloc(8 * KiB + size, GFP_KERNEL), k.kfree),
      () => keep(k.__get_free_pages(gfp, order), (address) => k.free_pages(address, order)),
      () => keep(k.getmem(size * 8), (address) => k.freemem(address, size * 8)),
      () => keep(k.getstk(size * 8), (address) => k.freestk(address, size * 8)),
      () => keep(k.vmalloc(size * 4), k.vfree),
    ][below(7)]();
  };
}
