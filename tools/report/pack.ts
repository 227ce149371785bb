/** Bulky data goes into the page compressed, in a form that a browser unpacks natively. */
import { roundUp } from '../../ufs/bytes';
import { type Column, COLUMN_TYPES, COLUMNS, type MessagePage, type Packed } from './data';

/** Gives gzip in base 64. Node and the playground's worker each have their own. */
export type Compress = (data: string | Uint8Array) => string;

export class Packer {
  constructor(private readonly compress: Compress) {}

  pack<Value>(value: Value): Packed<Value> {
    return this.compress(JSON.stringify(value));
  }

  /** Narrow columns are what lets a long run open quickly: there is that much less to inflate. */
  packColumns(columns: Record<Column, number[]>): Pick<MessagePage, 'layout' | 'columns'> {
    const arrays = COLUMNS.map((name) => narrowest(columns[name]));
    let length = 0;
    const layout = arrays.map(({ type, bytes }) => {
      const offset = length;
      length += roundUp(bytes.length, Float64Array.BYTES_PER_ELEMENT);
      return { type, offset };
    });
    const whole = new Uint8Array(length);
    arrays.forEach(({ bytes }, at) => whole.set(bytes, layout[at].offset));
    return { layout, columns: this.compress(whole) };
  }
}

function narrowest(values: number[]): { type: number; bytes: Uint8Array } {
  const most = values.every((value) => value === value >>> 0) ? Math.max(...values) : Infinity;
  const type = COLUMN_TYPES.findIndex(
    (array) => array === Float64Array || most < 256 ** array.BYTES_PER_ELEMENT,
  );
  return { type, bytes: new Uint8Array(new COLUMN_TYPES[type](values).buffer) };
}
