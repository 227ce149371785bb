/**
 * An account of Table 7 that is not the paper's: the check's reads, made one block to a request,
 * each after a sleep. FreeBSD's `ufs_bmaparray` does not cluster the blocks that a snapshot has not
 * copied, and a later form of its nice rule, in `spec_xstrategy`, sleeps whether or not another
 * request is outstanding. No claim rests on this.
 */
import { ofType, type Program, type System } from '../../boot';
import { roundDown } from '../../ufs/bytes';
import { idleCheck } from './checks';
import { DEVICE } from './machine';

const MICROS_PER_NICE = 10_000;

/** The offsets of the blocks that a background check reads, in its order. */
export function blocksRead(crashed: System, blockBytes: number): number[] {
  const blocks: number[] = [];
  idleCheck(crashed, (system) =>
    system.trace.pipe(ofType('pread')).subscribe(({ offset, length }) => {
      for (let at = roundDown(offset, blockBytes); at < offset + length; at += blockBytes) {
        blocks.push(at);
      }
    }),
  );
  // FreeBSD's cache would have any block that is read again.
  return [...new Set(blocks)];
}

/** It sleeps by itself, so it is to run at nice 0. It examines nothing and repairs nothing. */
export function replay(blocks: readonly number[], blockBytes: number, nice: number): Program {
  return function* (sys, { scheduler }) {
    const fd = yield* sys.openSnapshot({ device: DEVICE });
    for (const offset of blocks) {
      yield* scheduler.sleep(nice * MICROS_PER_NICE);
      yield* sys.pread({ fd, offset, length: blockBytes });
    }
    yield* sys.close({ fd });
  };
}
