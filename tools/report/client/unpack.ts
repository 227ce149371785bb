/** Undoes the writer's packing. */
import type { Packed } from '../data';

function inflate(packed: string): Response {
  const text = atob(packed);
  const bytes = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
  return new Response(new Response(bytes).body?.pipeThrough(new DecompressionStream('gzip')));
}

export function unpackBytes(packed: Packed<Uint8Array>): Promise<ArrayBuffer> {
  return inflate(packed).arrayBuffer();
}

export function unpack<Value>(packed: Packed<Value>): Promise<Value> {
  return inflate(packed).json() as Promise<Value>;
}

/** The JSON in one of the page's elements, which is then let go. */
export function takeData(id: string): unknown {
  const element = document.getElementById(id);
  element?.remove();
  return JSON.parse(element?.textContent ?? '');
}

/** Makes a value when it is first asked for, and only once. */
export function lazily<Value>(make: () => Value): () => Value {
  let value: Value | undefined;
  return () => (value ??= make());
}
