import { createHmac, randomBytes, randomUUID } from 'node:crypto';
import { linkSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { getEnvironmentData, setEnvironmentData } from 'node:worker_threads';
import { ensureHome, type Environment, tenutoHome } from '../../src/platform/settings.js';

/** Variables that tell how a process was launched or what it prints, and not what it works on. */
const INCIDENTAL = [
  // Shells
  /^(_|PATH|PWD|OLDPWD|SHLVL|SHELL|PS[0-4]|PROMPT(_COMMAND)?|HIST(FILE|SIZE|FILESIZE|CONTROL)|BASH_FUNC_.*|=.*)$/,
  /^(EDITOR|VISUAL|PAGER|LESS(OPEN|CLOSE)?|LS_?COLORS|MANPATH|LANG|LANGUAGE|LC_.*|(STARSHIP|ATUIN|DIRENV|NVM|FNM)_.*)$/,
  // Terminals and login sessions
  /^(TERM|TERM_(PROGRAM|PROGRAM_VERSION|SESSION_ID)|TERMINFO.*|COLORTERM|COLORFGBG|COLUMNS|LINES|(NO|FORCE)_COLOR)$/,
  /^(TMUX(_PANE)?|STY|WINDOW|WINDOWID|(WAYLAND_)?DISPLAY|XAUTHORITY|GPG_TTY|SECURITYSESSIONID|WSL_INTEROP)$/,
  /^(ITERM|KITTY|WEZTERM|ALACRITTY|GHOSTTY|KONSOLE|GNOME_TERMINAL|VTE|WT|ZELLIJ|VSCODE|XPC|DBUS|XDG_SESSION)_/,
  /^(SSH_(AUTH_SOCK|AGENT_PID|CLIENT|CONNECTION|TTY|ASKPASS)|GIT_ASKPASS|SUDO_(COMMAND|USER|UID|GID))$/,
  // Package managers, service managers and test runners
  // `npm run job --target=x` sets npm_config_target, so only npm's own npm_config_ variables are incidental.
  /^(npm|pnpm)_(?!config_)/,
  /^npm_config_(cache|(global_|local_)?prefix|(global|user)config|init_module|node_gyp|noproxy|npm_version|user_agent)$/,
  /^npm_config_(registry|loglevel|yes|fund|audit)$/,
  /^(NODE|NODE_PATH|INIT_CWD|COLOR|PNPM_SCRIPT_SRC_DIR|PROJECT_CWD|BERRY_BIN_FOLDER|COREPACK_ROOT)$/,
  /^(INVOCATION_ID|JOURNAL_STREAM|SYSTEMD_EXEC_PID|(LISTEN|WATCHDOG)_PID|(VITEST|JEST)_(POOL|WORKER)_ID)$/,
  /^(pm_(id|uptime|pid_path)|restart_time|unstable_restarts|created_at|unique_id|exit_code|prev_restart_delay)$/,
  /^TENUTO_LOG_(LEVEL|FORMAT)$/,
];

export interface Invocation {
  args: readonly string[];
  cwd: string;
  env: Environment;
}

/** Keyed, so that whoever reads it in Temporal cannot test a guess at a password in the environment. */
export function fingerprintOf({ args, cwd, env }: Invocation, key: Uint8Array): string {
  const names = Object.keys(env).filter((name) => !INCIDENTAL.some((pattern) => pattern.test(name)));
  const text = JSON.stringify([args, cwd, names.sort().map((name) => [name, env[name]])]);
  return createHmac('sha256', key).update(text).digest('hex').slice(0, 32);
}

/** Of processes that start together, the first to link its draft decides the key. */
function createKey(file: string): void {
  const draft = `${file}.${randomUUID()}`;
  mkdirSync(dirname(file), { recursive: true });
  writeFileSync(draft, randomBytes(32), { mode: 0o600 });
  try {
    linkSync(draft, file);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'EEXIST') throw error;
  } finally {
    rmSync(draft);
  }
}

function keyIn(home: string): Uint8Array {
  const file = join(home, 'fingerprint.key');
  try {
    return readFileSync(file);
  } catch {
    // It is made below.
  }
  try {
    ensureHome(home);
    createKey(file);
    return readFileSync(file);
  } catch {
    // With a home that cannot be written, no later process matches this one, and its runs go on by id only.
    return randomBytes(32);
  }
}

/** Stands for this process's arguments, working directory and environment, as they were at its first flow call. */
export function processFingerprint(): string {
  const home = tenutoHome();
  // Threads inherit this data, and have no arguments of their own.
  const name = `tenuto fingerprint ${home}`;
  const known = getEnvironmentData(name) as string | undefined;
  if (known) return known;
  const fingerprint = fingerprintOf({ args: process.argv.slice(2), cwd: process.cwd(), env: process.env }, keyIn(home));
  setEnvironmentData(name, fingerprint);
  return fingerprint;
}
