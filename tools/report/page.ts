/** The one HTML file: its style, its data and its script, and a policy that allows nothing else. */
import { createHash } from 'node:crypto';
import type { Write } from '../trace/format';
import { loadClient } from './bundle';
import type { ReportData, RunDetails } from './data';

export function writePage(write: Write, data: ReportData, details?: RunDetails): void {
  const { script, style } = loadClient();
  const policy = `default-src 'none'; img-src data:; style-src ${hashOf(style)}; script-src ${hashOf(script)}`;
  write(`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="${policy}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>bgfsck report</title>
<link rel="icon" href="data:,">
<style>${style}</style>
</head>
<body>
<noscript>This report needs JavaScript. It uses no network.</noscript>
`);
  write(dataElement('data', data));
  if (details) write(dataElement('details', details));
  write(`<script>${script}</script>\n</body>\n</html>\n`);
}

/** With no "<" in it, nothing in the data can end the element. */
function dataElement(id: string, data: object): string {
  const json = JSON.stringify(data).replaceAll('<', '\\u003c');
  return `<script id="${id}" type="application/json">${json}</script>\n`;
}

function hashOf(text: string): string {
  return `'sha256-${createHash('sha256').update(text).digest('base64')}'`;
}
