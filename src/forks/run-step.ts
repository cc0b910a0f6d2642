// Runs an install or a build.
import { spawn } from 'node:child_process'
import { delimiter } from 'node:path'
import type { Writable } from 'node:stream'
import { stripVTControlCharacters } from 'node:util'
import { join } from 'pathe'
import { OwnFolder } from '../common/files/own-folder.ts'
import { upwardsFrom } from '../common/files/paths.ts'
import { writerFile } from '../common/files/scratch.ts'
import { GIT_HOOK_VARIABLES } from '../common/git/git.ts'
import { clearTimer, setTimer } from '../timing/machine/platform.ts'

/** Tells the user what a long wait is for. */
export type ShowProgress = (text: string) => void

export type Env = Record<string, string | undefined>

export interface Step {
  command: string
  cwd: string
}

/** Runs a step in one side of a comparison, with `changes` to the environment. Resolves to its output. */
export type RunStep = (title: string, step: Step, changes?: Env) => Promise<string>

export interface StepOptions {
  /** Such as "Building main". */
  title: string
  cwd: string
  env: Env
  /** The step's pid is recorded for this folder, so that a clean-up can kill the step before removing it. */
  scratch: string
  progress: ShowProgress | undefined
}

export class StepFailed extends Error {
  override name = 'StepFailed'
}

const REMIND_MS = 20_000
const SHOWN_LINES = 20
const KEPT_CHARACTERS = 1e6

/** Kills the step's process group if descriptor 3 closes with nothing written, as when this process is killed. */
const KILL_WITH_PARENT = '(read -r _ <&3 || kill -9 0) >/dev/null 2>&1 & exec /bin/sh -c "$0" 3<&-'

/** As in a package script, `node_modules/.bin` of the folder and its ancestors come first on the PATH. */
function environmentFor({ cwd, env }: StepOptions) {
  const bins = upwardsFrom(cwd).map((folder) => join(folder, 'node_modules/.bin'))
  // `npx` sets these to the working tree.
  const inherited = Object.entries(env).filter(
    ([name]) => !GIT_HOOK_VARIABLES.test(name) && !/^(?:npm_package_|npm_config_local_prefix$|INIT_CWD$)/.test(name),
  )
  const [key = 'PATH', path] = inherited.find(([name]) => name.toUpperCase() === 'PATH') ?? []
  return { ...Object.fromEntries(inherited), PWD: cwd, [key]: [...bins, path].join(delimiter) }
}

/** Runs a shell command and returns its output. On failure, the error has the command and the end of the output. */
export async function runStep(command: string, options: StepOptions): Promise<string> {
  const { title, cwd, scratch, progress } = options
  const shared = { cwd, env: environmentFor(options) }
  const child =
    process.platform === 'win32'
      ? spawn(command, { ...shared, shell: true, stdio: ['ignore', 'pipe', 'pipe'] })
      : spawn('/bin/sh', ['-c', KILL_WITH_PARENT, command], {
          ...shared,
          detached: true,
          stdio: ['ignore', 'pipe', 'pipe', 'pipe'],
        })
  new OwnFolder(scratch).write(writerFile(scratch), String(child.pid ?? ''))
  let output = ''
  for (const stream of [child.stdout, child.stderr])
    stream?.setEncoding('utf8').on('data', (text) => (output = (output + text).slice(-KEPT_CHARACTERS)))
  let timer: ReturnType<typeof setTimer> | undefined
  const remind = (ms: number) => {
    progress?.(`${title}: ${command}${ms > 0 ? ` (${ms / 1000} s)` : ''}`)
    timer = setTimer(() => remind(ms + REMIND_MS), REMIND_MS)
  }
  remind(0)
  const failure = await new Promise<string | undefined>((resolve) => {
    child.on('error', (error) => resolve(`could not start (${error.message})`))
    child.on('exit', (code) => {
      ;(child.stdio[3] as Writable | undefined)?.on('error', () => {}).end('\n')
      // A build may leave a daemon behind that holds the pipes open, so success waits only for what is already in them.
      if (code === 0) setTimer(() => resolve(undefined), 100)
    })
    child.on('close', (code, signal) =>
      resolve(signal ? `was killed by ${signal}` : code ? `exited with code ${code}` : undefined),
    )
  })
  clearTimer(timer)
  new OwnFolder(scratch).remove(writerFile(scratch))
  for (const stream of child.stdio) stream?.destroy()
  const text = stripVTControlCharacters(output).trim()
  if (!failure) return text
  const end = text.split(/\r?\n/).slice(-SHOWN_LINES).join('\n').slice(-8000)
  throw new StepFailed(`${title} failed: \`${command}\` ${failure}.${end && `\n${end}`}`)
}
