/* POSIX paths. A flow has no working folder, so what would depend on one is refused. */
import portable from 'path-browserify';
import { host, refusingOthers } from './host.js';

const { basename, delimiter, dirname, extname, isAbsolute, join, normalize, parse, sep } = portable;

const needsFolder = (call: string, paths: string[]): never =>
  host().refuse(
    `path.${call}(${paths.map((each) => JSON.stringify(each)).join(', ')}) depends on the working folder, which a flow ` +
      'does not have. Give it an absolute path, or call it at module level or in a task.',
  );

const resolve = (...paths: string[]): string =>
  paths.some((each) => isAbsolute(each)) ? portable.resolve(...paths) : needsFolder('resolve', paths);

function relative(from: string, to: string): string {
  if (isAbsolute(from) && isAbsolute(to)) return portable.relative(from, to);
  const staysInside = (each: string) => !isAbsolute(each) && normalize(each).split(sep)[0] !== '..';
  if (!staysInside(from) || !staysInside(to)) return needsFolder('relative', [from, to]);
  return portable.relative(sep + from, sep + to);
}

/** Node adds the dot that an extension lacks, and the package does not. */
const format = (parts: Parameters<typeof portable.format>[0]): string =>
  portable.format(parts.ext && !parts.ext.startsWith('.') ? { ...parts, ext: `.${parts.ext}` } : parts);

const path = {
  basename,
  delimiter,
  dirname,
  extname,
  format,
  isAbsolute,
  join,
  normalize,
  parse,
  relative,
  resolve,
  sep,
};

export default refusingOthers('node:path', Object.assign(path, { posix: path }));
