/* Job variables that choose which code a run's process executes, or where it sends its credentials. */
import { UsageError } from '../../util/errors.js';
import type { JsonObject } from '../../util/json.js';
import type { WorkPool } from './work-pool.js';

const UNSAFE_NAMES = [
  // Node and its loaders.
  'NODE_(?!ENV$).*|(TSX|TS_NODE|ESBUILD|SWC|NAPI_RS|BABEL|BUN|DENO)_.*',
  // The system's loader and libraries.
  '(LD|DYLD|OPENSSL)_.*|GCONV_PATH|GLIBC_TUNABLES|LOCPATH|NLSPATH|LIBPATH',
  // Where programs and their settings are looked for.
  'PATH|PATHEXT|HOME|HOMEDRIVE|HOMEPATH|USERPROFILE|(LOCAL)?APPDATA|PROGRAMDATA|SYSTEMROOT|WINDIR|XDG_.*|TMPDIR|TE?MP',
  // Shells, and the programs that others start.
  'SHELL|COMSPEC|ENV|BASH.*|SHELLOPTS|ZDOTDIR|IFS|CDPATH|PS4|PROMPT_COMMAND|PSMODULEPATH|EDITOR|VISUAL|PAGER',
  // What pull steps run.
  '(GIT|GCM|SSH|NPM|PNPM|YARN|COREPACK|DOCKER|PIP)_.*|PREFIX',
  'PYTHON(PATH|HOME|STARTUP|USERBASE|WARNINGS)|PERL5?(OPT|LIB)|RUBY(OPT|LIB)|(_JAVA|JAVA_TOOL|JDK_JAVA)_OPTIONS|CLASSPATH',
  // Where connections go, and whom they trust.
  '(HTTPS?|ALL|NO)_PROXY|SSL_CERT_(FILE|DIR)|SSLKEYLOGFILE|(CURL|REQUESTS)_CA_BUNDLE|CURL_HOME|HOSTALIASES|GRPC_.*',
  '(TENUTO|TEMPORAL)_.*|AWS_(?!(DEFAULT_)?REGION$).*',
];

/** In any letter case, as Windows and npm read names. Whoever starts a run cannot know the worker's system. */
const UNSAFE_NAME = new RegExp(`^(${UNSAFE_NAMES.join('|')})$`, 'isu');

/** As `env.NAME` or `working_dir`. A null counts too, since it unsets the pool's or the deployment's value. */
export function unsafeJobVariables(variables: JsonObject): string[] {
  const names = Object.keys(variables.env ?? {}).filter((name) => UNSAFE_NAME.test(name));
  // With no path and no pull steps, the entrypoint is looked for in the working directory.
  return [...names.map((name) => `env.${name}`), ...(variables.working_dir === undefined ? [] : ['working_dir'])];
}

/** Checks a run's own variables. Throws if the pool forbids them, and gives a warning if it only could. */
export function checkRunJobVariables(
  variables: JsonObject,
  poolName: string,
  pool: WorkPool | undefined,
): string | undefined {
  const unsafe = unsafeJobVariables(variables);
  if (unsafe.length === 0) return undefined;
  const cause = `A run's own job variables set ${unsafe.join(', ')}, which can change what code runs on the worker.`;
  if (pool?.forbidUnsafeJobVariables) {
    throw new UsageError(`${cause} The work pool "${poolName}" forbids that. Set it on the deployment or the pool.`);
  }
  return `${cause} To refuse such runs: tenuto work-pool update ${poolName} --forbid-unsafe-job-variables`;
}
