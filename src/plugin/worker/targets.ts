// Connects the worker's benchmark file to the forks that measure it.

import type { RunnerTestFile } from 'vitest'
import { selectorOf } from '../../api/registry.ts'
import { ModuleSource } from '../../forks/module-source.ts'
import type { ModuleRequest } from '../../forks/modules/fetched.ts'
import type { Program, Target } from '../../forks/protocol.ts'
import { remoteCalls } from '../../forks/rpc.ts'
import type { Measure, Targets } from '../../scoring/outcome.ts'
import { processLimits } from '../../scoring/process-limit.ts'
import type { Benchmark, Runtime } from '../../timing/benchmark.ts'
import { debuggerAttached } from '../../timing/limits/time-limit.ts'
import { moreTimeFor, REMEDIES } from '../../timing/remedies.ts'
import type { CommandCalls, LoadedFile } from '../sides/protocol.ts'
import { sideLoaderFor } from '../sides/side-loader.ts'
import { fileState } from './context.ts'
import { describeFile } from './describe-file.ts'
import { reasonToFallBack } from './fall-back.ts'
import { askCommand, runsMoreThanBenchmarks, workerState } from './internals.ts'
import { measurerFor } from './measure-file.ts'
import { type Ask, inRuntime, serveModule } from './serve-module.ts'
import type { WorkerSettings } from './settings.ts'

/** Without Vitest's export conditions, and without a compile cache. */
const asPlainNode = ({ execArgv, env, ...program }: Program): Program => ({
  ...program,
  execArgv: execArgv.filter((flag, index) => flag !== '--conditions' && execArgv[index - 1] !== '--conditions'),
  env: { ...env, NODE_COMPILE_CACHE: undefined },
  compileCache: undefined,
})

/** Returns how to run each benchmark of `file` in a fork. `ask` calls the Vitest whose worker loaded the file. */
function targetsIn(file: LoadedFile, ask: Ask, sideRuntime?: Runtime): (benchmark: Benchmark) => Target {
  const { program, isPlain } = file
  const sources = new Map<string, ModuleSource>()
  const sourceFor = (runtime: Runtime | undefined) => {
    const kind = runtime?.kind ?? 'Node'
    const fetch = async (...request: ModuleRequest) =>
      inRuntime(await serveModule(request, isPlain, ask), request, runtime, program.execArgv)
    if (!sources.has(kind)) sources.set(kind, new ModuleSource({ ask, serve: fetch }))
    return sources.get(kind) as ModuleSource
  }
  return (benchmark) => {
    const { timeout, origin, teardown, group } = benchmark
    const runtime = sideRuntime ?? benchmark.runtime
    const earlierResults = fileState.benchResults
      .filter(({ test }) => test === group?.name)
      .map(({ results }) => results)
    // For a benchmark of Vitest 5's fixture, the enclosing test acts as a hook.
    const hasHooks = file.hasHooks || origin === 'fixture'
    const settings = { ...(program.settings as object), earlierResults, scriptTimings: fileState.scriptTimings }
    return {
      program: { ...(benchmark.coldStart ? asPlainNode(program) : program), runtime, settings },
      selector: selectorOf(benchmark),
      source: sourceFor(runtime),
      limit: {
        ms: debuggerAttached() ? Number.POSITIVE_INFINITY : timeout,
        advice: moreTimeFor(origin),
        hasHooks,
        hasWatchdog: !!teardown || hasHooks,
      },
    }
  }
}

/** Gives the function that measures the benchmarks of the file that this worker has loaded. */
export function measurerInWorker(settings: WorkerSettings, task: RunnerTestFile): Measure {
  const ask: Ask = (method, args) => workerState().rpc[method as 'resolve'](...args)
  let file: LoadedFile | undefined
  const describe = () => (file ??= describeFile(settings, task))
  let targetOf: Targets['current'] | undefined
  const current = (benchmark: Benchmark) => {
    targetOf ??= targetsIn(describe(), ask)
    return targetOf(benchmark)
  }
  let reason: Promise<string | undefined> | undefined
  const hookedTarget = (benchmark: Benchmark) => (runsMoreThanBenchmarks(task) ? current(benchmark) : undefined)
  const targets: Targets = {
    kind: 'process',
    current,
    processLimit: processLimits(current),
    reasonToFallBack: (benchmark) =>
      (reason ??= reasonToFallBack(settings, REMEDIES[benchmark.origin], () => hookedTarget(benchmark))),
  }
  const command = remoteCalls<CommandCalls>((method, args) => askCommand(method, ...args))
  const loader = sideLoaderFor(settings, command, describe, current, (loaded, plan) =>
    targetsIn(loaded, (method, args) => command.serve(plan, method, args), plan.fromWorkingTree?.runtime),
  )
  return measurerFor(settings, task.filepath, targets, loader, fileState.environment)
}
