import { decode, encode, type SourceMapSegment } from '@jridgewell/sourcemap-codec';
import { PLUGIN_WORKER_GLOBAL, type PluginWorker } from '../../../src/core/runs/plugin-worker.js';
import type { Needs } from '../../../src/core/runs/recorded.js';
import type { FlowCode } from './flow-code.js';
import { MEND_DATE } from './mend-date.js';
import { FLOW_CODE_GLOBAL } from './runtime-bundle.js';

const MAP_COMMENT = '//# sourceMappingURL=data:application/json;charset=utf-8;base64,';

const lineCount = (text: string): number => text.split(/\r\n|[\n\r\u2028\u2029]/).length;

/**
 * The runtime's bundle with each version of the user's code after it, under one source map. A bundle that
 * `hasWorkflows` of the user's own keeps Temporal's `Date`, on which their histories may depend.
 */
export function appendFlowCode(runtime: string, versions: readonly FlowCode[], { hasWorkflows = false } = {}): string {
  const cut = runtime.lastIndexOf(MAP_COMMENT);
  const map = JSON.parse(Buffer.from(runtime.slice(cut + MAP_COMMENT.length), 'base64').toString()) as FlowCode['map'];
  const lines = decode(map.mappings);
  let code = `${runtime.slice(0, cut)}\n${hasWorkflows ? '' : `;${MEND_DATE}`}\nvar ${FLOW_CODE_GLOBAL} = [`;
  for (const version of versions) {
    code += `{ id: ${JSON.stringify(version.id)}, needs: ${JSON.stringify(version.needs)}, define(require, module) {\n`;
    const firstLine = lineCount(code) - 1;
    lines.length = Math.min(lines.length, firstLine);
    while (lines.length < firstLine) lines.push([]);
    for (const source of version.map.sources) {
      if (!map.sources.includes(source)) map.sources.push(source);
    }
    const indexes = version.map.sources.map((source) => map.sources.indexOf(source));
    const move = (segment: SourceMapSegment): SourceMapSegment =>
      segment.length === 1 ? segment : [segment[0], indexes[segment[1]]!, segment[2], segment[3]];
    for (const line of decode(version.map.mappings)) lines.push(line.map(move));
    code += `${version.code}\n} },`;
  }
  const joined = Buffer.from(JSON.stringify({ ...map, mappings: encode(lines) })).toString('base64');
  return `${code}];\n${MAP_COMMENT}${joined}`;
}

const FIRST_VERSION = new RegExp(`^var ${FLOW_CODE_GLOBAL} = \\[\\{ id: "\\w+", needs: (\\{.*\\}), define\\(`, 'm');

/** What the newest flow code of a bundle needs. A written bundle comes with nothing but its text. */
export const needsOfBundle = (bundle: string): Needs => JSON.parse(FIRST_VERSION.exec(bundle)?.[1] ?? '{}') as Needs;

/** It goes after all the code, so that the source map stays true. */
export function appendPluginWorker(bundle: string, worker: PluginWorker): string {
  const at = bundle.lastIndexOf(MAP_COMMENT);
  const cut = at < 0 ? bundle.length : at;
  const statement = `\nvar ${PLUGIN_WORKER_GLOBAL} = ${JSON.stringify(JSON.stringify(worker))};\n`;
  return bundle.slice(0, cut) + statement + bundle.slice(cut);
}
