import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { CompilerState, Extractor, ExtractorConfig, ExtractorLogLevel } from '@microsoft/api-extractor';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));
const packageJsonFullPath = join(ROOT, 'package.json');
const { exports } = JSON.parse(readFileSync(packageJsonFullPath, 'utf8')) as {
  exports: Record<string, { types?: string }>;
};

/** Each entry point's declaration file, by a name such as `tenuto-client`. */
export const ENTRY_POINTS = new Map(
  Object.entries(exports).flatMap(([path, { types }]) =>
    types ? [[path.replace('.', 'tenuto').replaceAll('/', '-'), join(ROOT, types)]] : [],
  ),
);

const compilerOptions = {
  target: 'ES2022',
  lib: ['ES2023'],
  module: 'NodeNext',
  types: ['node'],
  strict: true,
  skipLibCheck: true,
};
const SILENT = { default: { logLevel: ExtractorLogLevel.None } };
let compilerState: CompilerState | undefined;

/** All that an entry point declares, with the types that it reaches without exporting them. */
export function apiReport(name: string): string {
  const folder = mkdtempSync(join(tmpdir(), 'tenuto-api-'));
  const config = ExtractorConfig.prepare({
    packageJsonFullPath,
    configObjectFullPath: undefined,
    configObject: {
      projectFolder: ROOT,
      mainEntryPointFilePath: ENTRY_POINTS.get(name)!,
      newlineKind: 'lf',
      compiler: { overrideTsconfig: { compilerOptions, files: [...ENTRY_POINTS.values()] } },
      apiReport: {
        enabled: true,
        reportFileName: name,
        reportFolder: folder,
        reportTempFolder: folder,
        includeForgottenExports: true,
      },
      messages: { extractorMessageReporting: SILENT, tsdocMessageReporting: SILENT },
    },
  });
  try {
    Extractor.invoke(config, {
      compilerState: (compilerState ??= CompilerState.create(config)),
      localBuild: true,
      messageCallback: (message) => void (message.handled = true),
    });
    const report = readFileSync(join(folder, `${name}.api.md`), 'utf8');
    // Whether a member has a comment is no part of the API.
    return `${/```ts\n([^]*)```/
      .exec(report)![1]!
      .replace(/^ *\/\/.*\n/gm, '')
      .trim()}\n`;
  } finally {
    rmSync(folder, { recursive: true });
  }
}
