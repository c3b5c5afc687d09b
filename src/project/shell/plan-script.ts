import type { Environment } from '../../platform/settings.js';
import { bindValues, valueVariable } from './bind-values.js';
import { guardCommand, isShell } from './guard-command.js';
import type { ScriptValues } from './slots.js';
import { splitScript } from './split-script.js';

interface ScriptOptions {
  /** By default a line gets a shell only if it cannot work without one. */
  shell?: boolean;
  /** Values for `$NAME` and `${NAME}` in lines that get no shell. */
  expand?: Environment;
}

interface ScriptPlan {
  /** Programs with their arguments, to run in order. */
  commands: string[][];
  /** The templated values that the shells among them read. */
  env: Record<string, string>;
}

/** Lines that mean nothing unless the next ones run in the same shell. */
const SPANS_LINES =
  /^\s*((export|set|source|\.|if|for|while|until|case|trap)\s|cd\s[^&;\n]*$|\w+=|\w+\s*\(\))|<<-?\s*['"]?[A-Za-z_]|(\||&&)[ \t]*\n/m;

/** Where the script is in `sh -c SCRIPT`. Options may come between the two. */
function scriptArgument(words: string[]): number | undefined {
  const flag = isShell(words[0]!) ? words.findIndex((word) => /^-[a-z]*c[a-z]*$/.test(word)) : -1;
  const isOption = (index: number): boolean => /^[-+]/.test(words[index]!) || /^[-+][a-z]*o$/.test(words[index - 1]!);
  const at = words.findIndex((_, index) => flag > 0 && index > flag && !isOption(index));
  return at < 0 ? undefined : at;
}

/** Turns a script with slots into commands. It throws if a value would become code, so it serves as a check too. */
export function planScript(script: string, slots: ScriptValues, { shell, expand }: ScriptOptions): ScriptPlan {
  let bindsValues = false;
  const bind = (text: string): string => {
    bindsValues = true;
    return bindValues(text, slots);
  };

  function expanded(word: string): string {
    if (!expand) return word;
    return word.replace(/\$(?:(\w+)|\{(\w+)\})/g, (all, bare?: string, braced?: string) => {
      const name = bare ?? braced!;
      return Object.hasOwn(expand, name) ? slots.add(expand[name] ?? '') : all;
    });
  }

  function direct(words: string[]): string[] {
    const scriptAt = scriptArgument(words);
    const all = words.map((word, index) => (index === scriptAt ? word : expanded(word)));
    guardCommand(scriptAt === undefined ? [words[0]!, ...all.slice(1)] : all.slice(0, scriptAt), slots);
    return all.map((word, index) => (index === scriptAt ? bind(word) : slots.fill(word)));
  }

  // Text inside quotes is an argument, whatever its lines look like.
  const unquoted = script.replace(/\\\n|#.*|"(?:[^"\\]|\\[^])*"|(?<!<<-?\s*\w*)'[^']*'/g, (text) =>
    text[0] === '#' ? '' : '_',
  );
  const commands =
    shell !== false && SPANS_LINES.test(unquoted)
      ? [['sh', '-e', '-c', bind(script)]]
      : splitScript(script).map((line) =>
          (shell ?? line.needsShell) ? ['sh', '-e', '-c', bind(line.text)] : direct(line.words),
        );
  const values = bindsValues ? slots.values : [];
  return { commands, env: Object.fromEntries(values.map((value, index) => [valueVariable(index), value])) };
}
