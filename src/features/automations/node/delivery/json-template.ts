// A webhook's payload that is JSON written as text. It is judged by its template, so no event changes the verdict.
import { UsageError } from '../../../../util/errors.js';
import { filterCallOf, parseTemplate, type Syntax } from '../../jinja/syntax.js';

/** In an outline, these stand for what an expression gives, with and without `tojson`. */
const QUOTED = '\ue000';
const RAW = '\ue001';
const MOST_OUTLINES = 1024;

const JSON_OUTLINES = [
  /^\ue000$/,
  /^(\{\s*["}]|\[\s*["[\]{])[^]*(?<=[\]}\ue000\ue001])$/,
  /^\{\s*[\ue000\ue001][^]*\}$/,
  /^\[\s*[\ue000\ue001][^]*\]$/,
];

function isToJson(node: Syntax): boolean {
  if (!('filter' in node)) return false;
  const { kind, name } = filterCallOf(node.filter);
  return kind === 'filter' && name === 'tojson';
}

/** What a node may give: the text that it stands for, or one of several lists of nodes. */
function outputOf(node: Syntax): string | Syntax[][] {
  if (isToJson(node)) return QUOTED;
  switch (node.type) {
    case 'StringLiteral':
      return node.value;
    case 'Comment':
    case 'Set':
    case 'Macro':
    case 'Break':
    case 'Continue':
      return '';
    case 'If':
      return [node.body, node.alternate];
    case 'For':
      return [node.body, node.defaultBlock];
    case 'Ternary':
      return [[node.trueExpr], [node.falseExpr]];
    case 'SelectExpression':
      return [[node.lhs], []];
    case 'FilterStatement':
      // The filter may undo the quoting in its body.
      return [node.body, [{ type: 'StringLiteral', value: RAW }]];
    default:
      return RAW;
  }
}

/** The text for each way through the branches. */
function outlinesOf(nodes: Syntax[]): string[] {
  let outlines = [''];
  for (const output of nodes.map(outputOf)) {
    const endings = typeof output === 'string' ? [output] : output.flatMap(outlinesOf);
    outlines = outlines.flatMap((start) => endings.map((ending) => start + ending)).slice(0, MOST_OUTLINES);
  }
  return outlines;
}

export const isJsonTemplate = (template: string): boolean =>
  outlinesOf(parseTemplate(template)).some((outline) => JSON_OUTLINES.some((form) => form.test(outline.trim())));

/** Tells whether the nodes may end inside a JSON string. */
function checkQuoting(nodes: Syntax[], beginsInString: boolean): boolean {
  let isInString = beginsInString;
  for (const output of nodes.map(outputOf)) {
    if (output === RAW || (output === QUOTED && isInString)) {
      throw new UsageError(
        "In JSON, an expression would let an event's text change the structure. Write the payload as a mapping, or " +
          'end each whole expression with "| tojson", as in {{ (a ~ b) | tojson }}, and put no quotes around it.',
      );
    }
    if (typeof output !== 'string') isInString = output.map((way) => checkQuoting(way, isInString)).includes(true);
    else if (output.replace(/\\[^]|[^"]/g, '').length % 2 === 1) isInString = !isInString;
  }
  return isInString;
}

/** A quote in an event would end a string and begin a field of its own. */
export function checkTextPayload(template: string): void {
  if (isJsonTemplate(template)) checkQuoting(parseTemplate(template), false);
}
