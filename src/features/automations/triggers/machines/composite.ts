import { describeRule } from '../describe.js';
import type { CompoundTrigger, SequenceTrigger } from '../types.js';
import { type Firing, isoTime, type Machine } from './machine.js';

/**
 * For each part, the firings that it stands for. In a compound trigger that is its own latest firing.
 * In a sequence it is the latest chain of firings, one for each part, that leads up to and includes it.
 */
export type CompositeProgress = Firing[][];

export function compositeMachine(
  trigger: CompoundTrigger | SequenceTrigger,
  parts: Machine[],
  progress: CompositeProgress,
): Machine {
  const require = trigger.type === 'compound' ? trigger.require : 'all';
  const needed = require === 'all' ? parts.length : require === 'any' ? 1 : require;

  function forgetOld(now: number): void {
    if (trigger.within === 0) return;
    progress.forEach((line, index) => {
      if (line[0] && line[0].at + trigger.within * 1000 < now) progress[index] = [];
    });
  }

  /** Takes the firings of the parts that fired at the same moment. */
  function step(fired: (Firing | undefined)[], now: number): Firing | undefined {
    forgetOld(now);
    // Backwards, so that one event moves a sequence on by one part only.
    for (let index = fired.length - 1; index >= 0; index--) {
      const firing = fired[index];
      if (!firing) continue;
      if (trigger.type === 'compound' || index === 0) progress[index] = [firing];
      else if (progress[index - 1]!.length > 0) progress[index] = [...progress[index - 1]!, firing];
    }
    const firings = trigger.type === 'compound' ? progress.flat() : progress.at(-1)!;
    if (firings.length < needed) return undefined;
    progress.fill([]);
    firings.sort((a, b) => a.at - b.at || Number(fired.includes(a)) - Number(fired.includes(b)));
    return {
      at: now,
      reason: firings.map(({ reason }) => reason).join(trigger.type === 'compound' ? ', and ' : ', then '),
      labels: Object.fromEntries(firings.flatMap(({ labels }) => Object.entries(labels))),
      events: firings.flatMap(({ events }) => events),
    };
  }

  return {
    advance(now) {
      const firings = parts
        .flatMap((part, index) => part.advance(now).map((firing) => ({ firing, index })))
        .sort((a, b) => a.firing.at - b.firing.at)
        .flatMap(
          ({ firing, index }) =>
            step(
              parts.map((_, other) => (other === index ? firing : undefined)),
              firing.at,
            ) ?? [],
        );
      forgetOld(now);
      return firings;
    },
    observe: (event, now) =>
      step(
        parts.map((part) => part.observe(event, now)),
        now,
      ),
    dueAt: () => Math.min(...parts.map((part) => part.dueAt())),
    status: () => ({
      rule: describeRule(trigger),
      standing: [`has ${progress.filter((line) => line.length > 0).length} of the ${needed} that it needs`],
      parts: parts.map((part, index) => {
        const status = part.status();
        const firing = progress[index]!.at(-1);
        return firing ? { ...status, standing: [`fired at ${isoTime(firing.at)}`] } : status;
      }),
    }),
  };
}
