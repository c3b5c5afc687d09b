import type { JsonObject } from '../../util/json.js';
import { normalizeSchedule } from '../../features/schedules/normalize-schedule.js';
import { parseInstant } from '../../features/schedules/parse-time.js';
import type { ScheduleInput } from '../../features/schedules/schedule.js';
import { readFields } from '../yaml/read-fields.js';
import { yamlFlag, mapping, yamlText, unused, word, type NodeReader } from '../yaml/node-readers.js';
import { Diagnostics } from '../problems.js';
import { childNode, hasPending, isBlank, itemsOf, mapNode, toJson, type Node } from '../yaml/tree.js';
import { camelCase, renameKeys, snakeCase } from './key-case.js';
import { homeOfKey } from './key-homes.js';
import { reportSettings } from './report-settings.js';

/** A number, also from a template; other text is left to the schedule's own reading of durations. */
const seconds: NodeReader<number | string> = (node, problems) => {
  const given = word(node, problems);
  if (node.kind === 'scalar' && typeof node.value === 'number') return node.value;
  return given !== undefined && /^\d+(\.\d+)?$/.test(given) ? Number(given) : given;
};

const SHAPE = {
  cron: word,
  day_or: yamlFlag,
  interval: seconds,
  anchor_date: word,
  rrule: yamlText,
  timezone: word,
  slug: word,
  active: yamlFlag,
  parameters: mapping,
  catch_up_seconds: seconds,
};

/** Prefect wrote these into files itself. */
const WRITTEN_BY_PREFECT = { catchup: unused, max_active_runs: unused, max_scheduled_runs: unused, replaces: unused };

/** Prefect's API nests the timing under `schedule`, and people write a bare cron expression. */
function flatSchedule(node: Node): Node {
  if (node.kind === 'scalar' && !node.pending) {
    const kind = /^(P|[\d.:]+$)/.test(String(node.value))
      ? 'interval'
      : /FREQ=/.test(String(node.value))
        ? 'rrule'
        : 'cron';
    return mapNode(node.at, [[kind, { ...node, at: { ...node.at, key: kind } }]]);
  }
  const inner = childNode(node, 'schedule');
  if (node.kind !== 'map' || inner?.kind !== 'map') return node;
  return mapNode(
    node.at,
    [...node.entries, ...inner.entries].filter(([key]) => key !== 'schedule'),
  );
}

/** A scaffold may fill in a zone or `active` and leave the timing empty. */
function isScaffold(node: Node): boolean {
  const timings = ['cron', 'interval', 'rrule'].flatMap((kind) => childNode(node, kind) ?? []);
  return isBlank(node) || (timings.length > 0 && timings.every(isBlank));
}

const writtenSchedules = (deployment: Node): Node[] =>
  ['schedule', 'schedules'].flatMap((key) => itemsOf(childNode(deployment, key))).map(flatSchedule);

export const scheduleNodes = (deployment: Node): Node[] =>
  writtenSchedules(deployment).filter((node) => !isScaffold(node));

const readKeys = (node: Node, problems: Diagnostics) =>
  readFields(
    node,
    { ...SHAPE, ...WRITTEN_BY_PREFECT },
    { name: 'a schedule', homeOf: homeOfKey('schedule') },
    problems,
  );

function warnOfLocalAnchor(node: Node, written: string, timezone: string, problems: Diagnostics): void {
  const [here, inPrefect] = [timezone, 'UTC'].map((zone) =>
    new Date(parseInstant(written, zone)).toISOString().replace('.000', ''),
  );
  if (here === inPrefect) return;
  problems.warn(
    node.at,
    `"anchor_date" has no offset, so it is local time in ${timezone}. Prefect reads it as UTC.`,
    `Write ${here} to keep this reading, or ${inPrefect} for Prefect's.`,
  );
}

function readSchedule(node: Node, problems: Diagnostics): JsonObject | undefined {
  if (node.kind === 'scalar') return { schedule: toJson(node) };
  const own = new Diagnostics();
  const fields = readKeys(node, own);
  problems.addAll(own);
  if (hasPending(node)) return fields as JsonObject;
  try {
    const schedule = normalizeSchedule(renameKeys<ScheduleInput>(fields, camelCase));
    if (fields.anchor_date)
      warnOfLocalAnchor(childNode(node, 'anchor_date')!, fields.anchor_date, schedule.timezone, problems);
    return renameKeys(schedule, snakeCase);
  } catch (error) {
    // A timing that could not be read must not also be reported as missing.
    const hasTiming = fields.cron ?? fields.interval ?? fields.rrule;
    return hasTiming === undefined && own.errors.length > 0 ? undefined : reportSettings(error, node, problems);
  }
}

/** The schedules under `schedule` and `schedules`, with their defaults filled in, under the YAML's key names. */
export function readSchedules(deployment: Node, problems: Diagnostics): JsonObject[] {
  const schedules = new Map<string, JsonObject>();
  // A scaffold gives no schedule, but a stray key in it is reported.
  for (const node of writtenSchedules(deployment).filter(isScaffold)) readKeys(node, problems);
  for (const node of scheduleNodes(deployment)) {
    const schedule = readSchedule(node, problems);
    if (!schedule) continue;
    const { slug } = schedule;
    if (slug !== undefined && [...schedules.values()].some((other) => other.slug === slug)) {
      problems.error(childNode(node, 'slug')!.at, `Another schedule has the slug "${String(slug)}".`, 'Rename one.');
    } else schedules.set(JSON.stringify(schedule), schedule);
  }
  return [...schedules.values()];
}
