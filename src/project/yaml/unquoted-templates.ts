// To YAML, an unquoted `{{ name }}` is a mapping whose key is a mapping. Swapping the punctuation of each template
// for Unicode noncharacters makes it plain text, and moves no line or column.

const PUNCTUATION = '{}[],:#';
const FIRST_STAND_IN = 0xfde0;

export function hideTemplates(text: string): string {
  return text.replace(/\{\{(?:(?!\{\{)[^\n])*?\}\}/g, (template) =>
    template.replace(/[{}[\],:#]/g, (mark) => String.fromCharCode(FIRST_STAND_IN + PUNCTUATION.indexOf(mark))),
  );
}

export function revealTemplates(text: string): string {
  return text.replace(/[\ufde0-\ufde6]/g, (standIn) => PUNCTUATION[standIn.charCodeAt(0) - FIRST_STAND_IN]!);
}
