/** -c 3: the groups get maps of their free clusters if `fs_maxcontig` calls for them, or lose them. */
import { roundUp } from '../../../ufs/bytes';
import { MAX_CLUSTER_SUMMARY } from '../../../ufs/cylinder-group';
import { groupLayout } from '../../../ufs/geometry';
import type { Superblock } from '../../../ufs/superblock';
import type { Judge } from '../findings';

/** Changes the superblock, and says whether it did. Pass 5 then lays the groups out to match. */
export function convertClusterMaps(fs: Superblock, judge: Judge): boolean {
  const { maxContiguousBlocks, clusterSummaryLength: old } = fs;
  const length =
    maxContiguousBlocks < 2 ? 0 : Math.max(Math.min(maxContiguousBlocks, MAX_CLUSTER_SUMMARY), old);
  if (length === old) return false;
  const groupBytes = roundUp(
    groupLayout({ ...fs, clusterSummaryLength: length }).end,
    fs.fragmentBytes,
  );
  if (groupBytes > fs.blockBytes) {
    judge.say('CANNOT CREATE CLUSTER MAPS: THE CYLINDER GROUPS HAVE NO ROOM');
    return false;
  }
  judge.say(`${length === 0 ? 'DELETING' : old === 0 ? 'CREATING' : 'EXPANDING'} CLUSTER MAPS`);
  fs.clusterSummaryLength = length;
  fs.groupBytes = Math.max(groupBytes, fs.groupBytes);
  return true;
}
