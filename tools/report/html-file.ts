/** One HTML file: its style, its data and its script, and a policy that allows nothing else. */
import { createHash } from 'node:crypto';
import type { Write } from '../trace/format';

export interface HtmlFile {
  readonly title: string;
  readonly script: string;
  readonly style: string;
  /** JSON for the script, by the id of the element that holds it. */
  readonly data: Readonly<Record<string, unknown>>;
  /** More directives for the content security policy. */
  readonly allows?: readonly string[];
  readonly usesWebAssembly?: boolean;
}

export function writeHtmlFile(write: Write, file: HtmlFile): void {
  const { title, script, style, data, allows = [] } = file;
  const scripts = hashOf(script) + (file.usesWebAssembly ? " 'wasm-unsafe-eval'" : '');
  const policy = [
    `default-src 'none'; img-src data:; style-src ${hashOf(style)}; script-src ${scripts}`,
    ...allows,
  ].join('; ');
  write(`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="${policy}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${title}</title>
<link rel="icon" href="data:,">
<style>${style}</style>
</head>
<body>
<noscript>This page needs JavaScript. It uses no network.</noscript>
`);
  for (const [id, value] of Object.entries(data)) {
    if (value !== undefined) write(dataElement(id, value));
  }
  write(`<script>${script}</script>\n</body>\n</html>\n`);
}

/** With no "<" in it, nothing in the data can end the element. */
function dataElement(id: string, data: unknown): string {
  const json = JSON.stringify(data).replaceAll('<', '\\u003c');
  return `<script id="${id}" type="application/json">${json}</script>\n`;
}

function hashOf(text: string): string {
  return `'sha256-${createHash('sha256').update(text).digest('base64')}'`;
}
