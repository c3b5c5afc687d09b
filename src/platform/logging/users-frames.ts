import { fileURLToPath } from 'node:url';

const OWN_CODE = new URL('../../../', import.meta.url);
const MACHINERY = [OWN_CODE.href, fileURLToPath(OWN_CODE), '/@temporalio/', '\\@temporalio\\', '(<anonymous>)'];

/** A stack without the frames of Tenuto and of Temporal's SDK, which would bury the user's own. */
export const usersFrames = (stack: string): string =>
  stack
    .split('\n')
    .filter((line) => !/^\s+at /.test(line) || !MACHINERY.some((place) => line.includes(place)))
    .join('\n');

/** The user's topmost frame, as `file:line`. */
export const usersLine = (stack: string): string | undefined =>
  /^ +at (?:.*? \()?(.+:\d+):\d+\)?$/m.exec(usersFrames(stack))?.[1];
