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

/** Unpacks when it is first asked to, and only once. */
export function lazily<Value>(packed: Packed<Value>): () => Promise<Value> {
  let value: Promise<Value> | undefined;
  return () => (value ??= unpack(packed));
}
