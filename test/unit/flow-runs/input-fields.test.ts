import { expect, test } from 'vitest';
import { z } from 'zod';
import { fieldLines } from '../../../src/core/runs/input-fields.js';
import { inputSchemaOf } from '../../../src/core/parameters/json-schema.js';

test('an input reads as a list of its fields', () => {
  const schema = z.object({
    due: z.date().describe('When to ship'),
    address: z.object({ city: z.string(), floor: z.number().nullable() }),
    gift: z.object({ note: z.string() }).optional(),
  });
  expect(fieldLines(inputSchemaOf(schema))).toEqual([
    'due (date-time): When to ship',
    'address.city (string)',
    'address.floor (number | null)',
    'gift (object, optional)',
    'gift.note (string)',
  ]);
  expect(fieldLines(inputSchemaOf(z.boolean()))).toEqual(['input (boolean)']);
});
