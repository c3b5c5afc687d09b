import { UsageError } from '../../util/errors.js';
import { toBase64 } from './base64.js';

/** What a Node Buffer is inside a flow: its bytes and `toString`. It reaches the next task as a Buffer again. */
export class SandboxBuffer extends Uint8Array {
  override toString(encoding = 'utf8'): string {
    if (/^utf-?8$/i.test(encoding)) return new TextDecoder('utf-8', { ignoreBOM: true }).decode(this);
    if (encoding === 'base64') return toBase64(this);
    if (encoding === 'hex') return Array.from(this, (byte) => byte.toString(16).padStart(2, '0')).join('');
    throw new UsageError(`In a flow, a Buffer converts to utf8, base64 or hex, not ${encoding}. Convert it in a task.`);
  }
}
