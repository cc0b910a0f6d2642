// The programs that can run a fresh process: Node, Bun and Deno.
import { spawnSync } from 'node:child_process'
import { resolve } from 'pathe'
import { UsageError } from '../common/errors/usage-error.ts'
import type { Runtime } from '../timing/benchmark.ts'
import { WATCHDOG_EXEC_ARG } from '../timing/limits/watchdog.ts'
import { NO_COLLECTION_TASKS } from '../timing/machine/v8-heap.ts'

const DESCRIBE = 'console.log(JSON.stringify({versions:process.versions,path:process.execPath}))'
const QUERY_TIMEOUT_MS = 20_000
/** Deno takes `--conditions` from 2.4. */
const OLDEST: Partial<Record<Runtime['kind'], [major: number, minor: number]>> = { Node: [20, 19], Deno: [2, 4] }

/** Turns off update checks and crash reports in Deno and Bun. */
const QUIET = { DENO_NO_UPDATE_CHECK: '1', DO_NOT_TRACK: '1' }

function ask(program: string, args: string[]): string {
  const options = { encoding: 'utf8', timeout: QUERY_TIMEOUT_MS, env: { ...process.env, ...QUIET } } as const
  // On Windows, npm installs a program as a .cmd file, which only the shell can start.
  if (process.platform !== 'win32' || /["%]/.test(program)) return spawnSync(program, args, options).stdout ?? ''
  return spawnSync([program, ...args].map((word) => `"${word}"`).join(' '), { ...options, shell: true }).stdout ?? ''
}

export function describeRuntime({ bun, deno, node }: NodeJS.ProcessVersions, path: string): Runtime {
  const [kind, version] = bun ? (['Bun', bun] as const) : deno ? (['Deno', deno] as const) : (['Node', node] as const)
  return { kind, version, path, node, name: `${kind} ${Number.parseInt(version, 10)}` }
}

function identify(given: string, cwd: string): Runtime {
  if (!given) throw new UsageError('A runtime needs a program, as in runtime:bun or runtime:/path/to/node.')
  const program = /[\\/]/.test(given) ? resolve(cwd, given) : given
  const answer = ask(program, ask(program, ['--version']).startsWith('deno') ? ['eval', DESCRIBE] : ['-e', DESCRIBE])
  const described = /^\{"versions":.*/m.exec(answer)?.[0]
  if (!described)
    throw new UsageError(
      `The runtime "${given}" is not a Node, Bun or Deno that can be started. Give a path, or a name on the PATH.`,
    )
  const { versions, path } = JSON.parse(described)
  const runtime = describeRuntime(versions, path)
  const { kind, version } = runtime
  const [major = 0, minor = 0] = version.split('.').map(Number)
  const oldest = OLDEST[kind]
  if (oldest && (major - oldest[0] || minor - oldest[1]) < 0)
    throw new UsageError(
      `The runtime "${given}" is ${kind} ${version}, and the oldest that works is ${oldest.join('.')}.`,
    )
  return runtime
}

/** Names use the major version, so that a history survives updates. Clashing names get the full version. */
export function findRuntimes(programs: string[], cwd: string): Runtime[] {
  const all = programs.map((program) => identify(program, cwd))
  return all.map((runtime) => {
    const namesakes = all.filter(({ name }) => name === runtime.name)
    const name = `${runtime.kind} ${runtime.version}`
    if (namesakes.filter(({ version }) => version === runtime.version).length > 1)
      throw new UsageError(`Two of the runtimes are ${name}, so their results could not be told apart.`)
    return namesakes.length > 1 ? { ...runtime, name } : runtime
  })
}

/** `wanted` maps the user-facing name of each Node-only feature to whether the run requests it. */
export function refuseNodeOnlyFeatures(runtimes: Runtime[], wanted: Record<string, unknown>): void {
  const other = runtimes.find(({ kind }) => kind !== 'Node')
  const feature = Object.keys(wanted).find((name) => wanted[name])
  if (other && feature)
    throw new UsageError(`${other.kind} cannot do ${feature}, which needs Node. Leave one of the two out.`)
}

/** A second debugger would want the same port, and a second profiler would leave files in the project. */
const NOT_INHERITED = /^--(?:inspect|cpu-prof|heap-prof|prof|watch)/

function inheritedFrom(execArgv: string[]): string[] {
  // Whatever has no dash is the value of the flag before it.
  const flagOf = (arg: string, index: number) => (arg.startsWith('-') ? arg : (execArgv[index - 1] ?? ''))
  return execArgv.filter((arg, index) => !NOT_INHERITED.test(flagOf(arg, index)))
}

/** The export conditions that Vitest has started a worker with. */
export const conditionsIn = (execArgv: string[]): string[] =>
  execArgv.filter((_, index) => execArgv[index - 1] === '--conditions')

/** How to start a script with a worker's flags, in `runtime` or else in this Node. */
export function launchOf(
  { runtime, execArgv }: { runtime?: Runtime | undefined; execArgv: string[] },
  ownFlags: string[] = [],
): { path: string; args: string[]; env: Record<string, string> } {
  const { kind = 'Node', path = process.execPath } = runtime ?? {}
  // The user's flags come after ours, and so override them. Bun accepts no V8 flags.
  if (kind === 'Node') return { path, args: [...ownFlags, ...inheritedFrom(execArgv), WATCHDOG_EXEC_ARG], env: {} }
  const conditions = conditionsIn(execArgv).map((name) => `--conditions=${name}`)
  if (kind === 'Bun') return { path, args: ['--no-install', '--no-env-file', ...conditions], env: QUIET }
  // Deno accepts V8 flags only at start-up.
  const v8Flags = `--v8-flags=${['--allow-natives-syntax', '--expose-gc', ...NO_COLLECTION_TASKS, ...ownFlags]}`
  return {
    path,
    args: ['run', '--allow-all', '--no-lock', '--node-modules-dir=manual', v8Flags, ...conditions],
    env: QUIET,
  }
}
