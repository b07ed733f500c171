import { pageAround } from "../html.js";

/** The bundle of viewer/play/page/, as JSON. The build puts it in place of this name. */
declare const PLAY_PAGE: string;

/** The live page. It is the same for everyone: its state is in the address. */
export function playHtml(): string {
  return pageAround(PLAY_PAGE, "<noscript>This page runs kmemu, and needs JavaScript to do so.</noscript>");
}
