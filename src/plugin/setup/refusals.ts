import { UsageError } from '../../common/errors/usage-error.ts'
import { realPath } from '../../common/files/paths.ts'
import { findRuntimes, refuseNodeOnlyFeatures } from '../../forks/runtime.ts'
import type { Runtime } from '../../timing/benchmark.ts'
import { WATCHDOG_EXEC_ARG } from '../../timing/limits/watchdog.ts'
import { refuseInBrowser } from '../browser/provider.ts'
import type { Command } from './command.ts'
import type { BenchmarkProject } from './projects.ts'

/** The runtimes that a project is to be measured in. */
export function runtimesOf({ project, options }: BenchmarkProject, command: Command | undefined): Runtime[] {
  const { config, vitest } = project
  if (vitest.config.mergeReports) return []
  const runtimes = findRuntimes(
    [options.runtime ?? []].flat(),
    command?.overrides.runtime ? realPath('.') : config.root,
  )
  if (runtimes.length > 0 && (options.forks === 0 || config.browser.enabled))
    throw new UsageError(
      `Another runtime needs fresh processes, which ${config.browser.enabled ? 'browser mode' : '`forks: 0`'} does not have.`,
    )
  refuseNodeOnlyFeatures(
    [...runtimes, ...(command?.request?.sides.flatMap(({ fromWorkingTree }) => fromWorkingTree?.runtime ?? []) ?? [])],
    {
      '--memory': options.memory,
      '--count': options.count,
      profiling: command?.profile ?? command?.explainIn,
      "Node's flags in `execArgv`": config.execArgv.some((flag) => flag !== WATCHDOG_EXEC_ARG),
    },
  )
  return runtimes
}

export function checkBrowser({ project, options }: BenchmarkProject, command: Command | undefined): void {
  if (!project.config.browser.enabled) return
  const needsNode = {
    '--memory': options.memory,
    '--count': options.count,
    '--disassemble': command?.profile && command.profile.disassemble !== 'none',
    'another runtime': command?.request?.sides.some(({ fromWorkingTree }) => fromWorkingTree?.runtime),
  }
  refuseInBrowser(project, needsNode, {
    compare: command?.request,
    history: command?.history,
    profile: command?.profile,
  })
}
