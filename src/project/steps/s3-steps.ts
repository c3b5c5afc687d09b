import { mapping, word } from '../yaml/node-readers.js';
import { StepError } from '../run-program.js';
import { pullFolder, pushFolder } from '../s3/transfer.js';
import { defineStep } from './step.js';

const INPUTS = { bucket: word, folder: word, credentials: mapping, client_parameters: mapping };

function check({ bucket }: { bucket?: string }): void {
  if (bucket === undefined || /^[\w.-]+$|^arn:/.test(bucket)) return;
  throw new StepError(`${JSON.stringify(bucket)} is no bucket name. Give the name alone, and the path as "folder".`);
}

export const pushToS3 = defineStep({
  inputs: { ...INPUTS, ignore_file: word },
  required: ['bucket'],
  outputs: ['bucket', 'folder'],
  check,
  async run({ bucket, folder = '', credentials, client_parameters: client, ignore_file: ignoreFile }, context) {
    await pushFolder({ bucket, folder, settings: { ...credentials, ...client } }, context, ignoreFile);
    return { bucket, folder };
  },
});

export const pullFromS3 = defineStep({
  inputs: INPUTS,
  required: ['bucket'],
  outputs: ['bucket', 'folder', 'directory'],
  check,
  async run({ bucket, folder = '', credentials, client_parameters: client }, context) {
    await pullFolder({ bucket, folder, settings: { ...credentials, ...client } }, context);
    return { bucket, folder, directory: context.directory };
  },
});
