// Runs a script whose imports from the source are to get the build. Usage: tsx test/support/with-build.ts FILE [ARG...]
import { register } from 'node:module';
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';

register('./build-resolver.ts', import.meta.url);
const script = resolve(process.argv[2]!);
process.argv.splice(1, 2, script);
await import(pathToFileURL(script).href);
