import { execFile } from 'node:child_process';
import type { Environment } from '../settings.js';

export const lastLines = (text: string, count: number): string => text.trim().split('\n').slice(-count).join('\n');

/** Runs a program to its end and gives its output. A failure's message is the end of what it complained of. */
export function runTool(program: string, args: string[], env: Environment): Promise<string> {
  return new Promise((resolve, reject) => {
    execFile(program, args, { env, windowsHide: true }, (error, stdout, stderr) => {
      if (error) reject(new Error(lastLines(stderr, 10) || error.message, { cause: error }));
      else resolve(stdout);
    });
  });
}
