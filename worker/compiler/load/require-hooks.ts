import fs from 'node:fs';
import Module, { createRequire } from 'node:module';

interface CommonJsLoader {
  _load(request: string, ...rest: unknown[]): unknown;
  prototype: { load(file: string): void };
}

/** Runs `work`, in which the next read of `file` gives `source`. tsx offers no hook to replace what it reads. */
function withSource(file: string, source: string, work: () => void): void {
  const { readFileSync } = fs;
  const restore = () => {
    fs.readFileSync = readFileSync;
  };
  fs.readFileSync = ((...args: Parameters<typeof readFileSync>) => {
    if (args[0] !== file) return readFileSync(...args);
    restore();
    return source;
  }) as typeof readFileSync;
  try {
    work();
  } finally {
    restore();
  }
}

/** Does for `require` what the import hooks do for `import`. `tenuto` is the one that is loaded already. */
export function hookRequire(sources: ReadonlyMap<string, string>, tenuto: unknown): void {
  const loader = Module as unknown as CommonJsLoader;
  const own = createRequire(import.meta.url);
  const { _load } = loader;
  const { load } = loader.prototype;
  loader._load = function (request, ...rest) {
    if (request === 'tenuto') return tenuto;
    return _load.call(this, request.startsWith('tenuto/') ? own.resolve(request) : request, ...rest);
  };
  loader.prototype.load = function (file) {
    const source = sources.get(file);
    if (source === undefined) load.call(this, file);
    else withSource(file, source, () => load.call(this, file));
  };
}
