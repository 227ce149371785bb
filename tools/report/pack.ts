/** Bulky data goes into the page compressed, in a form that a browser unpacks natively. */
import { gzipSync } from 'node:zlib';
import { roundUp } from '../../ufs/bytes';
import { type Column, COLUMN_TYPES, COLUMNS, type MessagePage, type Packed } from './data';

/** Higher levels take several times as long, for a page that is a little smaller. */
const LEVEL = 4;

/** Narrow columns are what lets a long run open quickly: there is that much less to inflate. */
export function packColumns(
  columns: Record<Column, number[]>,
): Pick<MessagePage, 'layout' | 'columns'> {
  const parts: Uint8Array[] = [];
  let offset = 0;
  const layout = COLUMNS.map((name) => {
    const values = columns[name];
    const most = values.every((value) => value === value >>> 0) ? Math.max(...values) : Infinity;
    const type = COLUMN_TYPES.findIndex(
      (array) => array === Float64Array || most < 256 ** array.BYTES_PER_ELEMENT,
    );
    const bytes = new Uint8Array(new COLUMN_TYPES[type](values).buffer);
    const place = { type, offset };
    const padding = new Uint8Array(
      roundUp(bytes.length, Float64Array.BYTES_PER_ELEMENT) - bytes.length,
    );
    parts.push(bytes, padding);
    offset += bytes.length + padding.length;
    return place;
  });
  return { layout, columns: compress(Buffer.concat(parts)) };
}

export function pack<Value>(value: Value): Packed<Value> {
  return compress(JSON.stringify(value));
}

function compress(data: string | Uint8Array): string {
  return gzipSync(data, { level: LEVEL }).toString('base64');
}
