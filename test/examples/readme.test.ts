import { boot } from 'bgfsck';

test('a flushed file survives a crash, and the check runs in the background', () => {
  const system = boot({ fstab: '/dev/ada0p2 / ufs rw 1 1' });
  const messages: string[] = [];
  system.trace.subscribe((event) => messages.push(event.type));

  system.fs.writeFileSync('/notes', 'hello', { flush: true });
  system.crash();
  system.boot();

  expect(system.fs.readFileSync('/notes', 'utf8')).toBe('hello');
  expect(system.console).toContain('/dev/ada0p2: DEFER FOR BACKGROUND CHECKING');
  system.waitForChecks();
  expect(messages).toContain('fsck_ffs.checkInBackground');
});
