// In Vitest's page: hands each benchmark to the main process, which can open other pages.
import type { RunnerTestFile } from 'vitest'
import { registry } from '../../api/registry.ts'
import { checkBundleIsCurrent } from '../../forks/browser/bundled-dependencies.ts'
import { answerCalls } from '../../forks/browser/page-calls.ts'
import { replyTo, returnedBy } from '../../forks/rpc.ts'
import { removeGuards, sessionCalls } from '../../forks/session-calls.ts'
import { type BenchmarkContext, Failed, LeftOut, type Measure } from '../../scoring/outcome.ts'
import { type Benchmark, hasDefaultSize } from '../../timing/benchmark.ts'
import type { SampleSizeStrategy } from '../../timing/sampling/sample-size.ts'
import { runBrowserCommand, runsMoreThanBenchmarks } from '../worker/internals.ts'
import {
  type Declared,
  MEASURE_COMMAND,
  type MeasureRequest,
  type MeasureResponse,
  type OwnPageCalls,
} from './protocol.ts'

const declared = (benchmark: Benchmark): Declared => ({
  // `scoreEmitter` is the user's object, and may not be serialisable.
  benchmark: { ...benchmark, scoreEmitter: undefined },
  hasSetup: !!(benchmark.setup ?? benchmark.teardown),
  hasOwnStrategy: typeof benchmark.sampleSize === 'function' && !hasDefaultSize(benchmark),
})

const indexOf = (benchmark: Benchmark) => registry.benchmarks.indexOf(benchmark)

export function measurerInMainProcess(file: RunnerTestFile): Measure {
  const loadId = crypto.randomUUID()
  const benchmarkAt = (index: number) => registry.benchmarks[index] as Benchmark
  const sessions = new Map<number, object>()
  let progress: BenchmarkContext['progress']
  const calls: OwnPageCalls = {
    declared: async (from) => ({
      benchmarks: registry.benchmarks.slice(from).map(declared),
      runsMore: runsMoreThanBenchmarks(file),
    }),
    sampleSize: async (index, ns) => (benchmarkAt(index).sampleSize as SampleSizeStrategy)(ns),
    async inPlace(index, method, args) {
      const benchmark = () => benchmarkAt(index)
      if (method === 'load') sessions.set(index, sessionCalls(benchmark))
      const answered = await replyTo(sessions.get(index) as object, method, args)
      if (method === 'close') await checkBundleIsCurrent().finally(removeGuards)
      return returnedBy(answered)
    },
    progress: async (text, share) => progress?.(text, share),
    print: async (text) => console.log(text),
  }
  answerCalls(calls)

  return async (benchmark, context) => {
    progress = context.progress
    const request: MeasureRequest = {
      loadId,
      index: indexOf(benchmark),
      members: context.members.map(indexOf),
      inFile: context.inFile?.().map(indexOf),
    }
    const response = (await runBrowserCommand(MEASURE_COMMAND, request)) as MeasureResponse
    if ('scored' in response) return response.scored
    if ('leftOut' in response) throw new LeftOut(response.leftOut)
    const error = Object.assign(new Error(), response.error)
    throw response.facts ? new Failed(error, response.facts) : error
  }
}
