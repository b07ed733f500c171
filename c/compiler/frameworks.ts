// The frameworks of Linux that kmemu leaves out, so that a driver which needs one can be told which.

interface Framework {
  readonly name: string;
  readonly headers: RegExp;
  readonly symbols: RegExp;
}

const FRAMEWORKS: readonly Framework[] = [
  {
    name: "network",
    headers:
      /^(uapi\/)?(net\/|linux\/(netdevice|etherdevice|ethtool|skbuff|inetdevice|net|netfilter\w*|(rt)?netlink|socket|if(_\w+)?|in6?|ip(v6)?|tcp|udp|mii|phy)\.h)/,
    symbols:
      /^_*((devm_)?(un)?register_netdev|(devm_)?alloc_(etherdev|netdev|skb)|free_netdev|netif_|netdev_|napi_|skb_|(dev_)?kfree_skb|dev_alloc_skb|eth_type_trans|ether_setup)/,
  },
  {
    name: "block",
    headers: /^(uapi\/)?linux\/(blkdev|blk-mq|blk_types|blkpg|bio|bvec|genhd|hdreg|buffer_head|device-mapper)\.h/,
    symbols: /^_*((un)?register_blkdev|blk_|bio_|submit_bio|(alloc|add|put)_disk|del_gendisk|set_capacity)/,
  },
  { name: "USB", headers: /^(uapi\/)?linux\/usb(\.h|\/)/, symbols: /^usb_/ },
  {
    name: "dmaengine",
    headers: /^linux\/(dma\/|of_dma\.h|async_tx\.h)|virt-dma\.h|(^|\/)dmaengine\.h/,
    symbols:
      /^_*(dmaengine|dma_(async_|cap_|cookie_|request_(slave_)?chan|release_channel|submit_error|sync_wait)|vchan_)/,
  },
];

function outOfScope({ name }: Framework): string {
  return `It needs Linux's ${name} framework, which is out of kmemu's scope.`;
}

/** For a compile that failed. `included` has the absolute path of each header that was found. */
export function frameworksOfHeaders(missing: readonly string[], included: readonly string[]): string[] {
  const notes = FRAMEWORKS.filter(({ headers }) => missing.some((header) => headers.test(header))).map(outOfScope);
  if (included.some((path) => /linux[\\/]dmaengine\.h$/.test(path))) {
    notes.push("<linux/dmaengine.h> declares nothing: Linux's dmaengine framework is out of kmemu's scope.");
  }
  return notes;
}

export function frameworksOfSymbols(missing: readonly string[]): string[] {
  return FRAMEWORKS.filter(({ symbols }) => missing.some((symbol) => symbols.test(symbol))).map(outOfScope);
}
