import { describe, expect, test } from 'vitest'
import { codesOf, config, hosts, named, projectWith, quickConfig, statuses } from '../helpers.ts'

const TWO_FILES = {
  'a_benchmark.ts': `
    group('Set', () => {
      benchmark('construct', () => new Set<number>([1]))
      benchmark.skip('skipped', () => 1)
      benchmark('construct', () => new Set([2]))
    })
    await group('Timers', async () => {
      await asyncBenchmark('immediate', () => new Promise((done) => setImmediate(done)))
    })`,
  'deep/b_benchmark.mjs': `benchmark('alone', () => [1])`,
}

describe.each(hosts)('$name', (host) => {
  test.each(['forks', 'threads'])('runs and reports every file in the %s pool', async (pool) => {
    const project = projectWith(host, { ...TWO_FILES, 'vitest.config.js': quickConfig() })
    const { code, stdout } = await project.bench([`--pool=${pool}`])

    expect(code).toBe(0)
    const { format, benchmarks, errors, environment } = project.json()
    expect({ format, errors }).toEqual({ format: 1, errors: [] })
    expect(environment.node).toMatch(/^\d+\./)
    expect(benchmarks.map((b) => [b.project, b.file, b.group, b.name, b.status, b.samples.length])).toEqual([
      ['', 'a_benchmark.ts', 'Set', 'construct', 'completed', 10],
      ['', 'a_benchmark.ts', 'Set', 'skipped', 'skipped', 0],
      ['', 'a_benchmark.ts', 'Set', 'construct', 'completed', 10],
      ['', 'a_benchmark.ts', 'Timers', 'immediate', 'completed', 10],
      ['', 'deep/b_benchmark.mjs', null, 'alone', 'completed', 10],
    ])
    expect(benchmarks.flatMap(codesOf)).not.toContain('module-runner')
    expect(stdout).toMatch(
      /ms {2}⌛ Timers: ⌛ immediate(?: {2}⚠ noisy)?\n +mean [\d.]+ ± [\d.]+ .s, median .*, sample size 10\n/,
    )
    expect(stdout).toContain('Completed benchmarks: 4\nBenchmarks with errors: 0\nGroups with errors: 0')
    expect(stdout).not.toMatch(/\u001b|\r|NaN|Infinity|Test Files|RUN/)
  })

  test('obeys file filters, -t and .only', async () => {
    const project = projectWith(host, {
      ...TWO_FILES,
      'only_benchmark.ts': `benchmark('no', () => 1); group.only('G', () => benchmark('yes', () => 1))`,
      'vitest.config.js': quickConfig(),
    })
    await project.bench(['a_bench', '-t', 'immediate'])
    expect(statuses(project.json())).toEqual({
      'Set construct': 'skipped',
      'Set skipped': 'skipped',
      'Timers immediate': 'completed',
    })
    await project.bench(['only'])
    expect(statuses(project.json())).toEqual({ no: 'skipped', 'G yes': 'completed' })
  })

  test("runs Vitest's hooks, setup and teardown in order, and fake timers do not stop the clock", async () => {
    const project = projectWith(host, {
      'vitest.config.js': quickConfig('', `test: { setupFiles: ['./setup.js'] }`),
      'setup.js': `import { vi } from 'vitest'; vi.useFakeTimers()`,
      'a_benchmark.ts': `
        import { afterAll, afterEach, beforeAll, beforeEach } from 'vitest'
        const log = []
        beforeAll(() => { log.push('beforeAll') })
        afterAll(() => console.log(log.join()))
        group('G', () => {
          beforeEach(() => { log.push('beforeEach') })
          afterEach(() => { log.push('afterEach') })
          benchmark('b', () => log.push('call'), {
            sampleSize: { outer: 2, inner: 1 }, setup: async () => log.push('setup'), teardown: () => log.push('teardown'),
          })
        })`,
    })
    const { stdout } = await project.bench()
    expect(stdout).toContain('beforeAll,beforeEach,setup,call,call,teardown,afterEach')
    expect(named(project.json(), 'b').stats.min).toBeGreaterThan(0)
  })

  test('runs one file at a time, each in its own process, unless workers says otherwise', async () => {
    // Each file waits for the other, which only a parallel run can satisfy.
    const file = (own, other) => `
      import { existsSync, writeFileSync } from 'node:fs'
      benchmark('b', () => 1, { timeout: 8000, async setup() {
        writeFileSync('${own}', String(process.pid))
        for (let i = 0; i < Number(process.env.WAITS) && !existsSync('${other}'); i++) await new Promise((done) => setTimeout(done, 50))
        console.log(existsSync('${other}') ? 'met' : 'alone')
      } })`
    const files = { 'a_benchmark.ts': file('a', 'b'), 'b_benchmark.ts': file('b', 'a') }
    const serial = projectWith(host, { ...files, 'vitest.config.js': quickConfig() })
    expect((await serial.bench([], { env: { WAITS: '20' } })).stdout.match(/^(met|alone)$/gm)).toEqual(['alone', 'met'])
    expect(serial.read('a')).not.toBe(serial.read('b'))
    const parallel = projectWith(host, { ...files, 'vitest.config.js': quickConfig('workers: 2') })
    expect((await parallel.bench([], { env: { WAITS: '150' } })).stdout.match(/^(met|alone)$/gm)).toEqual([
      'met',
      'met',
    ])
  })

  test("leaves ordinary tests and the project's own .bench.ts files as they were", async () => {
    const own = {
      4: `import { bench } from 'vitest'; bench('their own', () => {}, { time: 1, iterations: 5, warmupTime: 1 })`,
      5: `import { test } from 'vitest'; test('t', ({ bench }) => bench('their own', () => {}).run({ time: 1, warmupTime: 1 }))`,
    }
    const project = projectWith(host, {
      'vitest.config.js': quickConfig(),
      'a.test.ts': `import { expect, test } from 'vitest'; test('ordinary', () => expect(1).toBe(1))`,
      'own.bench.ts': own[host.major],
      'a_benchmark.ts': `console.log('benchmark file loaded'); benchmark('ours', () => 1)`,
    })
    const plain = await project.vitest(['run'], { env: { NO_COLOR: '1' } })
    expect(plain.code).toBe(0)
    expect(plain.output).toMatch(/Test Files +1 passed \(1\)/)
    expect(plain.output).not.toMatch(/benchmark file loaded|Completed benchmarks/)

    const bench = await project.bench(host.major === 4 ? ['--outputJson=own.json'] : [], { env: { NO_COLOR: '1' } })
    expect(bench.code).toBe(0)
    expect(bench.stdout).toMatch(/name +hz.*\n.*their own +[1-9][\d,.]+ +\d/)
    if (host.major === 4) {
      const [own] = project.json('own.json').files.flatMap(({ groups }) => groups.flatMap((group) => group.benchmarks))
      expect([own.name, own.hz > 0, own.sampleCount >= 5]).toEqual(['their own', true, true])
    }
    expect(bench.stdout.match(/benchmark file loaded/g)).toHaveLength(1)
    expect(statuses(project.json())).toEqual({ ours: 'completed' })
  })

  test('declares tagged functions and ranks them, and runs each case of group.each', async () => {
    const project = projectWith(host, {
      'vitest.config.js': quickConfig(),
      'a_benchmark.ts': `
        /** @benchmark */
        function plain(): number[] { return [1] }
        /**
         * Documented.
         * @benchmark
         */
        export const later = async () => 1
        /** Not one: @benchmarks */
        function helper() {}
        function outer() {
          /** @benchmark */
          function inner() {}
        }
        group.each([1, 2])('size %i', (size) => benchmark('b', () => size, { throughput: { bytes: size, items: 1 } }))`,
    })
    const { output } = await project.bench()
    const { benchmarks } = project.json()
    expect(benchmarks.map((b) => [b.group, b.case, b.name, b.async, !!b.rank])).toEqual([
      [null, undefined, 'plain', undefined, true],
      [null, undefined, 'later', true, true],
      ['size 1', '1', 'b', undefined, false],
      ['size 2', '2', 'b', undefined, false],
    ])
    expect(benchmarks[3].throughput.bytesPerSecond / benchmarks[3].throughput.itemsPerSecond).toBeCloseTo(2, 4)
    expect(output).toContain('a_benchmark.ts:12: @benchmark declares nothing here')
  })

  test('warns of a debugger, coverage and a vm pool', async () => {
    const project = projectWith(host, {
      'vitest.config.js': quickConfig(),
      'a_benchmark.ts': `benchmark('b', () => 1, { setup: () => process.env.OPEN && process.getBuiltinModule('node:inspector').open(0, '127.0.0.1') })`,
    })
    await project.bench([], { env: { OPEN: '1' } })
    expect(codesOf(named(project.json(), 'b'))).toContain('debugger')
    await project.bench([], { env: { NODE_V8_COVERAGE: project.path('coverage') } })
    expect(codesOf(named(project.json(), 'b'))).toContain('coverage')
    await project.bench(['--pool=vmForks'])
    expect(codesOf(named(project.json(), 'b'))).toContain('module-runner')
  })

  test('names a bad plugin option, and a missing plugin', async () => {
    const project = projectWith(host, {
      'vitest.config.js': config('worker: 2'),
      'a_benchmark.ts': `benchmark('b', () => 1)`,
    })
    const typo = await project.bench()
    expect([typo.code, typo.output]).toEqual([
      1,
      expect.stringContaining('Unknown option "worker". Did you mean "workers"?'),
    ])
    project.write({ 'vitest.config.js': `export default { test: { include: ['*_benchmark.ts'] } }` })
    expect((await project.vitest(['run'])).output).toContain('Add benchmarkRunner() to the plugins')
  })
})
