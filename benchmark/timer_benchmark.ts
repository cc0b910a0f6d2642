import { asyncBenchmark, group } from 'vitest-benchmark-runner'

group('Yield', () => {
  asyncBenchmark('queueMicrotask', () => new Promise<void>((done) => queueMicrotask(done)))
  asyncBenchmark('setImmediate', () => new Promise((done) => setImmediate(done)))
  asyncBenchmark('setTimeout 0', () => new Promise((done) => setTimeout(done)))
})

asyncBenchmark('wait 5 ms', () => new Promise((done) => setTimeout(done, 5)), { emitStats: false })
