// Forks for a file that is run on its own. Loaded on demand, since its imports do not exist in a browser.
import { selectorOf } from '../api/registry.ts'
import { OWN_CODE } from '../common/errors/error-info.ts'
import { ModuleSource } from '../forks/module-source.ts'
import type { Target } from '../forks/protocol.ts'
import { describeRuntime } from '../forks/runtime.ts'
import { processLimits } from '../scoring/process-limit.ts'
import { instrumentation, Scorer } from '../scoring/scorer.ts'
import type { Benchmark, Runtime } from '../timing/benchmark.ts'
import { moreTimeFor } from '../timing/remedies.ts'

/** `mode` is the `NODE_ENV` of the fresh processes. */
export function scorerFor(file: string, mode: string | undefined): Scorer {
  const runtime: Runtime = describeRuntime(process.versions, process.execPath)
  const conditions = mode === 'production' ? ['--conditions', 'production'] : []
  const source = new ModuleSource()
  const current = (benchmark: Benchmark): Target => ({
    program: {
      entry: `${OWN_CODE}standalone/child.js`,
      runtime,
      cwd: process.cwd(),
      execArgv: [...process.execArgv, ...conditions],
      env: { ...process.env, NODE_ENV: mode },
      setupFiles: [],
      file,
      defaults: {},
      settings: { args: process.argv.slice(2) },
    },
    selector: selectorOf(benchmark),
    source,
    // Only the watchdog can end a fork that is busy when this process is killed.
    limit: { ms: benchmark.timeout, advice: moreTimeFor(benchmark.origin), hasHooks: false, hasWatchdog: true },
  })
  return new Scorer(
    {},
    {
      current,
      processLimit: processLimits(current),
      kind: 'process',
      reasonToFallBack: async () => instrumentation(),
      hasOtherCode: mode !== process.env.NODE_ENV,
    },
  )
}
