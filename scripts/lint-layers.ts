import { readdirSync, readFileSync } from 'node:fs';
import { layerProblems } from './layers.js';

const { include } = JSON.parse(readFileSync('tsconfig.json', 'utf8')) as { include: string[] };
const filesAt = (path: string): string[] =>
  path.endsWith('.ts')
    ? [path]
    : readdirSync(path, { recursive: true, encoding: 'utf8' }).map((file) => `${path}/${file.replaceAll('\\', '/')}`);
const files = [...include, 'test', 'bench']
  .flatMap(filesAt)
  .filter((file) => file.endsWith('.ts') && !/\/(node_modules|from-docs)\//.test(file));

const problems = layerProblems(Object.fromEntries(files.map((file) => [file, readFileSync(file, 'utf8')])));
for (const problem of problems) console.error(problem);
if (problems.length > 0) process.exitCode = 1;
