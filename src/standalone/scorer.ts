// Fresh processes for a file that is run on its own. Loaded on demand, since a page has none of what this imports.
import { selectorOf } from '../api/registry.ts'
import type { Benchmark, Runtime } from '../engine/benchmark.ts'
import { moreTimeFor } from '../engine/remedies.ts'
import { OWN_CODE } from '../errors/error-info.ts'
import type { Target } from '../process/fresh-process.ts'
import { ModuleSource } from '../process/module-source.ts'
import { describeRuntime } from '../process/runtime.ts'
import { processLimits } from '../run/process-limit.ts'
import { instrumentation, Scorer } from '../run/scorer.ts'

const noServer = () => Promise.reject(new Error('The runtime loads every module itself.'))

/** `mode` is the `NODE_ENV` of the fresh processes. */
export function scorerFor(file: string, mode: string | undefined): Scorer {
  const runtime: Runtime = describeRuntime(process.versions, process.execPath)
  const conditions = mode === 'production' ? ['--conditions', 'production'] : []
  const source = new ModuleSource({ ask: noServer, serve: noServer })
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
    // Nothing else would end a process that is busy when this one is killed.
    limit: { ms: benchmark.timeout, advice: moreTimeFor(benchmark.origin), hasHooks: false, hasWatchdog: true },
  })
  return new Scorer(
    {},
    {
      current,
      processLimit: processLimits(current),
      reasonToFallBack: async () => instrumentation(),
      hasOtherCode: mode !== process.env.NODE_ENV,
    },
  )
}
