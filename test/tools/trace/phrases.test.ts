import { Narrator } from '../../../messages/narration/narrator';
import { crashed, DATA, ROOT, watchedFork } from '../../support/crashed';

test('the readable trace gives fsck as command lines, statuses in words, and flags by name', () => {
  const { system, events } = watchedFork(crashed(''));
  system
    .boot()
    .shell.run('waitfsck; fsck -B; chflags uchg,nodump /data/kept; kill disk-driver:ada1');
  const lines = [...new Narrator().narrateEach(events)].map(({ type, text }) => `${type} ${text}`);
  expect(lines).toEqual(
    expect.arrayContaining([
      'fsck.run fsck -F -p',
      `reply fsck_ffs -F ${ROOT}: 0 (can wait for the background)`,
      `reply fsck_ffs -F ${DATA}: 5 (no soft updates)`,
      `transition volume-check: foreground on ${DATA}, because it does not run with soft updates`,
      `fsck_ffs.checkInBackground fsck_ffs -B -p ${ROOT}`,
      `setVolumeFlags clear=uncleanAtMount on ${ROOT}`,
      'reply fsck -B -p: 0 (passed)',
      `reply fsck_ffs -F ${ROOT}: 7 (clean)`,
      'chflags path=/data/kept flags=UF_NODUMP|UF_IMMUTABLE',
      'actor.died disk-driver:ada1',
    ]),
  );
});
