export * from "./api.js";
export { type DiskDriver, probeDisk } from "./drivers/disk.js";
export { type NetworkDriver, probeNetworkCard } from "./drivers/network.js";
