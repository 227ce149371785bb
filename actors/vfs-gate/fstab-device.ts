/** The fstab that the machine boots from, as a file. It is on no disk, so an edit changes no image. */
import { atOnce } from '../../messages/bus/task';
import { SystemError } from '../../messages/errors';
import { FSTAB_DEVICE, MAX_FSTAB_BYTES } from '../../messages/files';
import { SECTOR_BYTES } from '../../ufs/bytes';
import { FileType } from '../../ufs/inode';
import { type Device, deviceStatus } from './devices';

/** It outlasts the power. Each change puts a new array in `bytes`. */
export interface FstabStore {
  bytes: Uint8Array;
}

export function fstabDevice(store: FstabStore): Device {
  function write(offset: number, data: Uint8Array): number {
    const end = offset + data.length;
    if (end > MAX_FSTAB_BYTES) throw new SystemError('EFBIG');
    const bytes = new Uint8Array(Math.max(end, store.bytes.length));
    bytes.set(store.bytes);
    bytes.set(data, offset);
    store.bytes = bytes;
    return data.length;
  }
  return {
    get status() {
      const size = store.bytes.length;
      const sectors = Math.ceil(size / SECTOR_BYTES);
      return { ...deviceStatus(FSTAB_DEVICE, 0, 0, size), mode: FileType.regular | 0o644, sectors };
    },
    users: 0,
    empty: () => (store.bytes = new Uint8Array(0)),
    read: (offset, length) => atOnce(() => store.bytes.slice(offset, offset + length)),
    write: (offset, data) => atOnce(() => write(offset, data)),
  };
}
