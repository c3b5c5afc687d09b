Object.assign(globalThis, {
  queueMicrotask: (callback: () => void): void => void Promise.resolve().then(() => callback()),
});
