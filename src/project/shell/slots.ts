// A script is parsed with a slot where each templated value will go, so that no value can change how it parses.

export const SLOT = /\ufdd0(\d+)\ufdd1/g;

export const hasSlot = (text: string): boolean => text.includes('\ufdd0');

export class ScriptValues {
  readonly values: string[] = [];

  add(value: string): string {
    this.values.push(value);
    return `\ufdd0${this.values.length - 1}\ufdd1`;
  }

  fill(text: string): string {
    return text.replace(SLOT, (_, index: string) => this.values[Number(index)] ?? '');
  }

  valuesIn(text: string): string[] {
    return [...text.matchAll(SLOT)].map(([slot]) => this.fill(slot));
  }
}

/** One word that means the same to any shell or interpreter, quoted or not, and is no option. */
export const isPlainWord = (value: string): boolean => /^[\w@%+=:,./][\w@%+=:,./-]*$/.test(value);
