import { StepError } from '../run-program.js';

export function checkImageName(name: string): string {
  if (/^[A-Za-z\d][\w.-]*(:\d+)?(\/[a-z\d][a-z\d_.-]*)*(:\w[\w.-]*)?$/.test(name) && !/^[^/:]*[A-Z][^/]*$/.test(name)) {
    return name;
  }
  throw new StepError(`${JSON.stringify(name)} is no image name. Write one such as registry.example.com/team/app.`);
}

export function checkTag(tag: string): string {
  if (/^\w[\w.-]{0,127}$/.test(tag)) return tag;
  throw new StepError(
    `${JSON.stringify(tag)} is no image tag. Use letters, digits, "_", and after the first "." and "-".`,
  );
}

/** A name may carry its tag, as in `app:1.2`. A tag given separately wins. */
export function splitImage(imageName: string, tag?: string): { name: string; tag?: string } {
  const [, name = imageName, own] = /^(.*):([^:/]+)$/.exec(checkImageName(imageName)) ?? [];
  return { name, tag: tag ? checkTag(tag) : own };
}
