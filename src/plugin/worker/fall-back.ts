// Finds why a whole file must be measured in Vitest's worker, and not in forks.

import { oneLineMessage } from '../../common/errors/error-info.ts'
import { Fork, NotDeclared } from '../../forks/fork.ts'
import type { Target } from '../../forks/protocol.ts'
import { instrumentation } from '../../scoring/scorer.ts'
import { DEFAULT_TIMEOUT_MS } from '../../timing/limits/time-limit.ts'
import type { Remedies } from '../../timing/remedies.ts'
import { fileState } from './context.ts'
import { workerState } from './internals.ts'
import type { WorkerSettings } from './settings.ts'

function inSettings({ coverage }: WorkerSettings): string | undefined {
  if (!fileState.start) return "Fresh processes need Vite's module runner, and no custom `test.runner`."
  const { pool } = workerState().config
  if (pool.startsWith('vm')) return `Fresh processes cannot stand in for the ${pool} pool. Use the forks pool.`
  return instrumentation(coverage)
}

/**
 * With forks, the worker runs the file's hooks and tests without the benchmarks, and each fork runs the hooks again.
 * The dry run checks that the first works, and is stopped if a clean-up touches state that other processes may share.
 */
async function inDryRun(target: Target, { setup, teardown }: Remedies): Promise<string | undefined> {
  const child = new Fork({
    ...target,
    limit: { ...target.limit, ms: DEFAULT_TIMEOUT_MS },
    selector: { group: null, name: '', occurrence: -1, isDryRun: true },
  })
  const error = await child.use(async () => {}).catch((thrown) => thrown)
  if (error instanceof NotDeclared) return undefined
  return `Its hooks cannot run in a second process, or without the benchmarks (${oneLineMessage(error)}). Use ${setup} and ${teardown}.`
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
