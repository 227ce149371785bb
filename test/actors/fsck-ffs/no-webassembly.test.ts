import { Vandal, sample } from './volumes';

const engine = globalThis.WebAssembly;
afterEach(() => (globalThis.WebAssembly = engine));

const refusing = {
  Module: function () {
    throw new RangeError('out of memory');
  },
};

test.each([
  ['is absent', undefined],
  ['refuses the module', refusing],
])('a check finds the same where WebAssembly %s', async (_, substitute) => {
  const { store } = new Vandal(sample()).addLinks('/big', 1);
  Object.assign(globalThis, { WebAssembly: substitute });
  await jest.isolateModulesAsync(async () => {
    const { checkVolume } = await import('../../../actors/fsck-ffs/check-volume');
    const { sharedScanner } = await import('../../../actors/fsck-ffs/plain/scanner');
    expect(checkVolume(store).findings.map(({ kind }) => kind)).toEqual(['link-count-high']);
    expect(sharedScanner()).toBeUndefined();
  });
});
