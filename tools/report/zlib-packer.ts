/** Packing for a page that Node writes. */
import { gzipSync } from 'node:zlib';
import { Packer } from './pack';

/** Higher levels take several times as long, for a page that is a little smaller. */
const LEVEL = 4;

export const zlibPacker = new Packer((data) => gzipSync(data, { level: LEVEL }).toString('base64'));
