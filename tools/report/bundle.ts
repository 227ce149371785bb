/**
 * The page's script and style. A build bundles them once, by running this file, so that an
 * installed package needs no bundler. From source they are bundled when they are first wanted.
 */
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join, resolve } from 'node:path';

export interface Client {
  readonly script: string;
  readonly style: string;
}

const BUILT = join(__dirname, 'client.json');
const load = createRequire(__filename);
let client: Client | undefined;

export function loadClient(): Client {
  return (client ??= existsSync(BUILT)
    ? (JSON.parse(readFileSync(BUILT, 'utf8')) as Client)
    : bundle(join(__dirname, 'client')));
}

function bundle(folder: string): Client {
  const { buildSync } = load('esbuild') as typeof import('esbuild');
  // The layout library goes into every page, and its licence must go with it.
  const licence = readFileSync(join(dirname(load.resolve('@dagrejs/dagre')), '../LICENSE'), 'utf8');
  const [script, style] = ['main', 'styles/index.css'].map(
    (entry) =>
      buildSync({
        entryPoints: [join(folder, entry)],
        footer: { js: `/*! dagre and graphlib:\n${licence}*/` },
        ...{ bundle: true, minify: true, write: false, legalComments: 'none', target: 'es2022' },
      }).outputFiles[0].text,
  );
  return { script, style };
}

if (require.main === module) writeFileSync(BUILT, JSON.stringify(bundle(resolve(process.argv[2]))));
