/**
 * The page's script and style. A build bundles them once, by running this file, so that an
 * installed package needs no bundler. From source they are bundled when they are first wanted.
 */
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { basename, join, resolve } from 'node:path';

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
  return {
    script: bundleEntry(join(folder, 'main')),
    style: bundleEntry(join(folder, 'styles/index.css')),
  };
}

/** A script or a style sheet with all that it imports, and the licence of each package among that. */
export function bundleEntry(entry: string): string {
  const { buildSync } = load('esbuild') as typeof import('esbuild');
  const { outputFiles, metafile } = buildSync({
    entryPoints: [entry],
    metafile: true,
    ...{ bundle: true, minify: true, write: false, legalComments: 'none', target: 'es2022' },
  });
  const packages = Object.keys(metafile.inputs).flatMap(
    (path) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(path)?.[0] ?? [],
  );
  return outputFiles[0].text + [...new Set(packages)].map(licenceOf).join('');
}

function licenceOf(folder: string): string {
  const name = readdirSync(folder).find((file) => /^licen[sc]e/i.test(file));
  if (name === undefined) throw new Error(`${folder} has no licence to go with it`);
  return `/*! ${basename(folder)}:\n${readFileSync(join(folder, name), 'utf8')}*/\n`;
}

if (require.main === module) writeFileSync(BUILT, JSON.stringify(bundle(resolve(process.argv[2]))));
