/** A run as text for the part of an address after the `#`, which a browser sends to no server. */
import type { Recording } from '../protocol';
import { isRecording } from '../recording';

export async function encodeRun(recording: Recording): Promise<string> {
  const packed = new Blob([JSON.stringify(recording)])
    .stream()
    .pipeThrough(new CompressionStream('deflate'));
  const bytes = new Uint8Array(await new Response(packed).arrayBuffer());
  const base64 = btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join(''));
  return base64.replaceAll('+', '-').replaceAll('/', '_').replaceAll('=', '');
}

export async function decodeRun(text: string): Promise<Recording> {
  const recording = await unpack(text).catch(() => undefined);
  if (isRecording(recording)) return recording;
  throw new Error('The run in this link cannot be read. Part of the link may have been cut off.');
}

async function unpack(text: string): Promise<unknown> {
  const bytes = Uint8Array.from(atob(text.replaceAll('-', '+').replaceAll('_', '/')), (byte) =>
    byte.charCodeAt(0),
  );
  return new Response(
    new Blob([bytes]).stream().pipeThrough(new DecompressionStream('deflate')),
  ).json();
}
