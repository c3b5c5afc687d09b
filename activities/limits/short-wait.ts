import { setTimeout as delay } from 'node:timers/promises';
import type { ShortWait } from '../../src/features/limits/run-protocol.js';

export const shortWait = ({ ms, until = Infinity }: ShortWait): Promise<void> =>
  delay(Math.max(0, Math.min(ms, until - Date.now())));
