import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { ROOT } from '../../support/paths.js';

interface Service {
  image?: string;
  restart?: string;
  ports?: string[];
  depends_on?: Record<string, unknown>;
  command?: string[];
}

const text = readFileSync(join(ROOT, 'docker-compose.yml'), 'utf8');
const { services, configs } = parse(text, { merge: true }) as {
  services: Record<string, Service>;
  configs: Record<string, { content: string }>;
};
const all = Object.values(services);

test('Compose publishes the server and the UI, on loopback only', () => {
  expect(all.flatMap(({ ports = [] }) => ports)).toEqual(['127.0.0.1:7233:7233', '127.0.0.1:8233:8080']);
});

test('its images are pinned, and what it names exists', () => {
  for (const image of all.flatMap(({ image }) => image ?? [])) expect(image).toMatch(/:\d[\d.]*$/);
  expect(Object.keys(services)).toEqual(
    expect.arrayContaining(all.flatMap(({ depends_on = {} }) => Object.keys(depends_on))),
  );
  const flows = /:-(.*)}/.exec(services.worker!.command!.at(-1)!)![1]!;
  expect(existsSync(join(ROOT, flows))).toBe(true);
});

test('what serves is restarted, and what sets up is retried', () => {
  expect(Object.fromEntries(Object.entries(services).map(([name, { restart }]) => [name, restart]))).toEqual({
    postgres: 'unless-stopped',
    schema: 'on-failure:10',
    temporal: 'unless-stopped',
    namespace: 'on-failure:10',
    ui: 'unless-stopped',
    worker: 'unless-stopped',
  });
});

test('the server refuses ids that PostgreSQL cannot hold, and has no setting that is for development', () => {
  expect(parse(configs['dynamic-config']!.content)).toEqual({
    'system.enableActivityEagerExecution': [{ value: true }],
    'limit.maxIDLength': [{ value: 255 }],
  });
});
