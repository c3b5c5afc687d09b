import { processWide } from '../../src/util/process-wide.js';

/** The files that have called flows. They go into the bundle's analysis, as they may change what a flow reads. */
export const callerFiles = processWide('callerFiles', () => new Set<string>());

export function noteCaller(files: string[]): void {
  const file = files[0];
  if (file && !/[\\/]node_modules[\\/]/.test(file)) callerFiles.add(file);
}
