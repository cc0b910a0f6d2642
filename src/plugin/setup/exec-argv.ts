import { spawnSync } from 'node:child_process'
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'pathe'
import type { TestProject } from 'vitest/node'
import { UsageError } from '../../common/errors/usage-error.ts'
import { WATCHDOG_EXEC_ARG } from '../../timing/limits/watchdog.ts'

const TRIAL_TIMEOUT_MS = 10_000

/** A worker with a flag that Node refuses never starts, and Vitest does not say why. Only Node knows V8's flags. */
export function checkExecArgv(execArgv: readonly string[]): void {
  const unlisted = execArgv.filter((flag) => flag.startsWith('--') && !process.allowedNodeEnvironmentFlags.has(flag))
  if (unlisted.length === 0) return
  // Some flags make V8 write a log into the working folder.
  const cwd = mkdtempSync(join(tmpdir(), 'benchmark-runner-'))
  const options = { cwd, encoding: 'utf8', timeout: TRIAL_TIMEOUT_MS } as const
  const { stderr } = spawnSync(process.execPath, ['--eval=0', ...unlisted], options)
  rmSync(cwd, { recursive: true, force: true })
  const refused = /bad option: (.*)/.exec(stderr ?? '')?.[1]
  if (refused) throw new UsageError(`Node does not know the flag ${refused}, which is in \`test.execArgv\`.`)
}

/** The flags that reach a project's workers from its config and from the environment. */
export const userFlags = ({ config }: TestProject): string[] =>
  [...(process.env.NODE_OPTIONS?.split(/\s+/) ?? []), ...config.execArgv].filter(
    (flag) => flag && flag !== WATCHDOG_EXEC_ARG,
  )
