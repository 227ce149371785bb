const layers = ['tools', 'boot', 'actors', 'machines', 'messages', 'ufs'];

module.exports = {
  forbidden: [
    ...layers.slice(1).map((layer, index) => ({
      name: `${layer}-imports-point-down`,
      severity: 'error',
      from: { path: `^${layer}/` },
      to: { path: `^(${layers.slice(0, index + 1).join('|')})/` },
    })),
    {
      name: 'actors-share-nothing',
      severity: 'error',
      from: { path: '^actors/([^/]+)/' },
      to: { path: '^actors/', pathNot: '^actors/$1/' },
    },
    {
      name: 'tools-reach-fsck-ffs-through-its-entry-file',
      severity: 'error',
      from: { path: '^tools/' },
      to: { path: '^actors/fsck-ffs/', pathNot: '^actors/fsck-ffs/offline.ts$' },
    },
    {
      name: 'only-the-host-adapter-uses-node',
      severity: 'error',
      from: { pathNot: '^(tools/|boot/host/)' },
      to: { dependencyTypes: ['core'] },
    },
    {
      name: 'no-import-cycles',
      severity: 'error',
      from: {},
      to: { circular: true, viaOnly: { dependencyTypesNot: ['type-only'] } },
    },
  ],
  options: { doNotFollow: { path: 'node_modules' }, tsPreCompilationDeps: true },
};
