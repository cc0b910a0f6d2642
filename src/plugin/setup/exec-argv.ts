import { spawnSync } from 'node:child_process'
import type { TestProject } from 'vitest/node'
import { UsageError } from '../../common/errors/usage-error.ts'
import { WATCHDOG_EXEC_ARG } from '../../timing/limits/watchdog.ts'

/** A worker with a flag that Node refuses never starts, and Vitest does not say why. Only Node knows V8's flags. */
export function checkExecArgv(execArgv: readonly string[]): void {
  if (execArgv.length === 0) return
  const { status, stderr } = spawnSync(process.execPath, [...execArgv, '--version'], { encoding: 'utf8' })
  if (!status) return
  const named = stderr.split(/\s+/).filter((word) => word.startsWith('-'))
  const refused = execArgv.find((flag) => named.includes(flag)) ?? execArgv.join(' ')
  throw new UsageError(`Node refuses the flag ${refused}, which is in \`test.execArgv\`.`)
}

/** The flags that reach a project's workers from its config and from the environment. */
export const userFlags = ({ config }: TestProject): string[] =>
  [...(process.env.NODE_OPTIONS?.split(/\s+/) ?? []), ...config.execArgv].filter(
    (flag) => flag && flag !== WATCHDOG_EXEC_ARG,
  )
