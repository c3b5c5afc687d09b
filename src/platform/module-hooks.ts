import Module, { type LoadHook, type ResolveHook } from 'node:module';

type Context<Hook extends LoadHook | ResolveHook> = Parameters<Hook>[1];
type Output<Hook extends LoadHook | ResolveHook> = Awaited<ReturnType<Hook>>;

export type SyncResolveHook = (
  specifier: string,
  context: Context<ResolveHook>,
  next: (specifier: string, context: Context<ResolveHook>) => Output<ResolveHook>,
) => Output<ResolveHook>;

type RegisterHooks = (hooks: { resolve?: ResolveHook | SyncResolveHook; load?: LoadHook }) => unknown;

/** With such a preload, tsx stays on the loader thread, where a hook of the main thread would come before it. */
const preloadsTypeScript = (): boolean =>
  /--import[= ]+\S+\.([cm]?ts|tsx)\b/.test([...process.execArgv, process.env.NODE_OPTIONS].join(' '));

/** Node's `registerHooks`, where it must take the place of `register`, which Node 26 deprecates. */
export function syncHooksRegistrar(): RegisterHooks | undefined {
  if (Number.parseInt(process.versions.node) < 26 || preloadsTypeScript()) return undefined;
  return Reflect.get(Module, 'registerHooks') as RegisterHooks;
}
