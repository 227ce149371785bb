/** Bulky data goes into the page compressed, in a form that a browser unpacks natively. */
import { gzipSync } from 'node:zlib';
import type { Packed } from './data';

/** Higher levels take several times as long, for a page that is a little smaller. */
const LEVEL = 4;

export function packBytes(bytes: Uint8Array): Packed<Uint8Array> {
  return gzipSync(bytes, { level: LEVEL }).toString('base64');
}

export function pack<Value>(value: Value): Packed<Value> {
  return gzipSync(JSON.stringify(value), { level: LEVEL }).toString('base64');
}
