// The warnings about how Vitest is set up around a benchmark, rather than how the benchmark behaved.
import type { RunnerTestCase } from 'vitest'
import type { Measured, Warning } from '../../results/model.ts'
import { COVERAGE } from '../../scoring/warnings/instrumented.ts'
import type { Benchmark } from '../../timing/benchmark.ts'
import { fileState, inNode } from './context.ts'
import { hasPerTestHooks, workerState } from './internals.ts'
import type { WorkerSettings } from './settings.ts'

/** Why the code runs differently than in plain Node. Browsers and Node's own loader use no module runner. */
function moduleRunnerCost(benchmark: Benchmark): string | undefined {
  const { pool, experimental, detectAsyncLeaks } = workerState().config
  if (detectAsyncLeaks)
    return '`detectAsyncLeaks` takes a stack trace for every promise and timer. Turn it off for benchmarks.'
  if (!inNode || experimental?.viteModuleRunner === false) return undefined
  if (pool.startsWith('vm'))
    return `The ${pool} pool makes every use of a global, such as Math, slow. Use the forks or threads pool.`
  if (!fileState.start)
    return 'Under a custom `test.runner` imports cannot be flattened, and each use of one adds time. Remove it for benchmarks.'
  if (!benchmark.coldStart && benchmark.source().includes('__vite_ssr_dynamic_import__'))
    return "The body's import() goes through Vite's module runner, and costs something else in Node. Import at the top."
  return undefined
}

function needsNode({ memory, countIn, hasFreshPages }: WorkerSettings, { forks }: Benchmark): string | undefined {
  const features = { forks: !hasFreshPages && forks !== 'auto' && forks, memory, count: countIn }
  const asked = Object.entries(features).flatMap(([name, isAsked]) => (isAsked ? name : []))
  if (inNode || asked.length === 0) return undefined
  return `A browser cannot do ${asked.join(' or ')}, so this score was taken without. Run the file in Node for that.`
}

function sharedHooks({ group, origin }: Benchmark, { suite, file }: RunnerTestCase): string | undefined {
  if (!group?.interleave || origin !== 'api' || !suite) return undefined
  // Setup files' hooks are meant for tests but count as the file's own, so with setup files only the group's warn.
  const hooked = hasPerTestHooks(suite) || (workerState().config.setupFiles.length === 0 && hasPerTestHooks(file))
  if (!hooked) return undefined
  return "An interleaved group is measured as a whole, after its first member's beforeEach and no other's. Prepare each member with `setup` or `input` instead."
}

export function settingWarnings(
  settings: WorkerSettings,
  benchmark: Benchmark,
  test: RunnerTestCase,
  { forks, warnings }: Measured,
): Warning[] {
  const messages = {
    coverage: settings.coverage ? COVERAGE.message : undefined,
    'module-runner': moduleRunnerCost(benchmark),
    'needs-node': needsNode(settings, benchmark),
    'shared-hooks': forks ? undefined : sharedHooks(benchmark, test),
  }
  const isNew = (code: string) => !warnings.some((warning) => warning.code === code)
  return Object.entries(messages).flatMap(([code, message]) => (message && isNew(code) ? [{ code, message }] : []))
}
