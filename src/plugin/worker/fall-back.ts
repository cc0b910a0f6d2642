// Why a whole file must be measured in Vitest's worker, and not in fresh processes.

import { DEFAULT_TIMEOUT_MS } from '../../engine/limits/time-limit.ts'
import type { Remedies } from '../../engine/remedies.ts'
import { gist } from '../../errors/error-info.ts'
import { FreshProcess, NotDeclared, type Target } from '../../process/fresh-process.ts'
import { instrumentation } from '../../run/scorer.ts'
import { loading } from './context.ts'
import { workerState } from './internals.ts'
import type { WorkerSettings } from './settings.ts'

function inSettings({ coverage }: WorkerSettings): string | undefined {
  if (!loading.start) return "Fresh processes need Vite's module runner, and no custom `test.runner`."
  const { pool } = workerState().config
  if (pool.startsWith('vm')) return `Fresh processes cannot stand in for the ${pool} pool. Use the forks pool.`
  return instrumentation(coverage)
}

/**
 * With fresh processes, the worker runs the file's hooks and tests with no benchmark between them, and every process runs
 * the hooks again. A dry run does the first of these, and is stopped where the second would do harm.
 */
async function inDryRun(target: Target, { setup, teardown }: Remedies): Promise<string | undefined> {
  const child = new FreshProcess({
    ...target,
    limit: { ...target.limit, ms: DEFAULT_TIMEOUT_MS },
    selector: { group: null, name: '', occurrence: -1, isDryRun: true },
  })
  const error = await child.use(async () => {}).catch((thrown) => thrown)
  if (error instanceof NotDeclared) return undefined
  return `Its hooks cannot run in a second process, or without the benchmarks (${gist(error)}). Use ${setup} and ${teardown}.`
}

/** `target` gives undefined for a file that has neither hooks nor ordinary tests. */
export async function reasonToFallBack(
  settings: WorkerSettings,
  remedies: Remedies,
  target: () => Target | undefined,
): Promise<string | undefined> {
  const setting = inSettings(settings)
  if (setting) return setting
  const hooked = target()
  return hooked && inDryRun(hooked, remedies)
}
