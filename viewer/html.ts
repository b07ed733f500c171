import type { ViewerData } from "./data.js";

/** The bundle of viewer/page/, as JSON. scripts/viewer-page.mjs makes it, and the build puts it in place of this name. */
declare const VIEWER_PAGE: string;

interface PageBundle {
  readonly script: string;
  readonly style: string;
  /** What the Content-Security-Policy allows: that script and that style, by their hashes, and nothing else. */
  readonly policy: string;
}

/** How every page of kmemu's starts. */
export const PAGE_START = `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; `;

/** The whole page. A user's text appears only inside the JSON, where no `<` is left to end the element early. */
export function writeHtml(data: ViewerData): string {
  return pageAround(
    VIEWER_PAGE,
    `<noscript>This page draws a kmemu recording, and needs JavaScript to do so.</noscript>
<script type="application/json" id="recording">${JSON.stringify(data).replaceAll("<", "\\u003c")}</script>`,
  );
}

/** `bundle` is a `PageBundle` as JSON, and `body` is markup. */
export function pageAround(bundle: string, body: string): string {
  const { script, style, policy }: PageBundle = JSON.parse(bundle);
  return `${PAGE_START}${policy}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>kmemu</title>
<link rel="icon" href="data:,">
<style>${style}</style>
</head>
<body>
${body}
<script>${script}</script>
</body>
</html>
`;
}
