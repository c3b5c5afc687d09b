/** Memoizes `find` by its subject. The analysis asks about the same code many times over. */
export function remembered<Subject extends object, T>(find: (subject: Subject) => T): (subject: Subject) => T {
  const known = new WeakMap<Subject, T>();
  return (subject) => {
    if (!known.has(subject)) known.set(subject, find(subject));
    return known.get(subject)!;
  };
}
