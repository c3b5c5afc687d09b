import { UsageError } from '../../../util/errors.js';
import { text } from '../../../util/validation/checks.js';
import { parseDuration } from '../../schedules/parse-time.js';

const TEN_YEARS = 3650 * 86_400;

export function seconds(value: unknown): number {
  const duration = parseDuration(typeof value === 'number' ? value : text(value));
  if (duration < 0 || duration > TEN_YEARS) throw new UsageError('It must be between 0 seconds and ten years.');
  return duration;
}

export function positiveDuration(value: unknown): number {
  const duration = seconds(value);
  if (duration === 0) throw new UsageError('It must be more than 0 seconds.');
  return duration;
}
