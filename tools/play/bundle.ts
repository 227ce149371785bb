/**
 * The playground's scripts and style. A build bundles them once, by running this file, so that an
 * installed package needs no bundler. From source they are bundled when they are wanted.
 */
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { bundleEntry, type Client } from '../report/bundle';

export interface Bundles extends Client {
  readonly worker: string;
}

const BUILT = join(__dirname, 'bundles.json');

export function loadBundles(): Bundles {
  return existsSync(BUILT)
    ? (JSON.parse(readFileSync(BUILT, 'utf8')) as Bundles)
    : bundle(__dirname);
}

function bundle(folder: string): Bundles {
  return {
    script: bundleEntry(join(folder, 'client/main')),
    style: bundleEntry(join(folder, 'client/styles/index.css')),
    worker: bundleEntry(join(folder, 'worker')),
  };
}

if (require.main === module) writeFileSync(BUILT, JSON.stringify(bundle(resolve(process.argv[2]))));
