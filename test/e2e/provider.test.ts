// Benchmarks written for Vitest's own `bench`, on this engine.
import { describe, expect, test } from 'vitest'
import { hosts, named, projectWith, quickConfig, statuses, vitest4, vitest5, waiting } from '../helpers.ts'

const FUNCTION = `
  import { bench, describe } from 'vitest'
  let ready = false
  describe('outer', () => {
    bench('first', () => { if (!ready) throw new Error('no setup') }, { setup() { ready = true }, teardown() { ready = false } })
    describe('inner', () => { bench('waits', async () => { await new Promise((done) => setTimeout(done, 5)) }) })
    bench('last', () => { JSON.parse('[1]') })
    bench.skip('skipped', () => {})
  })
  describe.each([1, 2])('size %i', (size) => { bench('fill', () => { Array(size).fill(0) }) })
  describe.skip('never', () => { bench('hidden', () => {}) })`

const FIXTURE = `
    import { expect, test } from 'vitest'
    const spin = (n) => { let x = 1; for (let i = 0; i < n; i++) x = Math.imul(x, 1664525) + i | 0; return x }
    test('compare', async ({ bench }) => {
      const results = await bench.compare(bench('short', () => spin(1)), bench('long', async () => { await new Promise((done) => setTimeout(done, 20)) }))
      expect(results.get('short')).toBeFasterThan(results.get('long'))
      expect(results.get('long').latency.samplesCount).toBe(10)
    })
    test('hooks', async ({ bench }) => {
      let log = ''
      const add = (letter) => () => { log += letter }
      await bench('hooked', { beforeAll: add('['), beforeEach: add('('), afterEach: add(')'), afterAll: add(']') }, add('x')).run()
      expect(log).toBe('[(x)]' + '[' + '(x)'.repeat(20) + ']')
    })`

describe.each(hosts)('$name', (host) => {
  test.each([0, 1])("Vitest 4's bench runs unedited, with forks %i", async (forks) => {
    const project = projectWith(host, {
      'vitest.config.js': quickConfig(`provider: true, forks: ${forks}`),
      'own.bench.ts': FUNCTION,
      'only.bench.ts': `import { bench } from 'vitest'; bench('out', () => {}); bench.only('in', () => {})`,
    })
    const { code, output } = await project.bench()
    expect(code, output).toBe(0)
    expect(statuses(project.json())).toEqual({
      out: 'skipped',
      in: 'completed',
      'outer first': 'completed',
      'outer > inner waits': 'completed',
      'outer last': 'completed',
      'outer skipped': 'skipped',
      'size 1 fill': 'completed',
      'size 2 fill': 'completed',
      'never hidden': 'skipped',
    })
    const waits = named(project.json(), 'waits')
    expect([waits.async, waits.stats.min > 3e6, waits.forks?.length ?? 0]).toEqual([true, true, forks])
    expect(output).toMatch(/ outer\n +(?:first|last) .*\n +(?:first|last) /)
  })

  test("without a path the command finds the project's files of both kinds, and a folder of Vitest's needs no flag", async () => {
    const own = (name) => `import { bench } from 'vitest'; bench('${name}', () => { [1].join() })`
    const project = projectWith(host, {
      'vitest.config.js': quickConfig('', `test: { benchmark: { include: ['**/*.perf.js'] } }`),
      'src/a.perf.js': own('a'),
      'src/b.bench.js': own('not in the config'),
      'mixed/c.perf.js': own('c'),
      'mixed/d_benchmark.js': `benchmark('d', () => [1])`,
    })
    const namesIn = async (args, cwd = '.') => {
      await project.command(['report', ...args], { cwd })
      return Object.keys(statuses(project.json())).join('')
    }
    expect([await namesIn([], 'src'), await namesIn(['src']), await namesIn(['mixed'])]).toEqual(['cda', 'a', 'd'])
  })
})

test.each([0, 1])("Vitest 5's fixture runs with hooks, compare and matchers, with forks %i", async (forks) => {
  const project = projectWith(vitest5, {
    'vitest.config.js': quickConfig(`provider: true, forks: ${forks}`),
    'own.bench.ts': FIXTURE,
  })
  const { output } = await project.bench(forks ? ['-t', 'compare'] : [])
  expect(project.json().errors, output).toEqual([])
  const hooked = forks ? {} : { 'hooks hooked': 'completed' }
  expect(statuses(project.json())).toEqual({ 'compare short': 'completed', 'compare long': 'completed', ...hooked })
  expect(named(project.json(), 'long')).toMatchObject({ async: true, rank: { verdict: 'slower' } })
})

test('an assertion that fails on the scores fails the run, and the scores stand', async () => {
  const project = projectWith(vitest5, {
    'vitest.config.js': quickConfig(),
    'own.bench.ts': `import { test } from 'vitest'
      test('t', async ({ bench }) => { await bench('b', () => [1]).run(); throw new Error('too slow') })`,
  })
  const { code, stdout } = await project.command(['report', 'own.bench.ts'])
  expect([code, statuses(project.json()), stdout]).toEqual([
    3,
    { 't b': 'completed' },
    expect.stringContaining('too slow'),
  ])
})

test("Vitest 4's --outputJson and --compare work across the two engines, and a flag with no effect is named", async () => {
  const project = projectWith(vitest4, {
    'vitest.config.js': quickConfig('provider: !process.env.THEIRS'),
    'work.js': waiting(2),
    'own.bench.js': `import { bench, describe } from 'vitest'; import { work } from './work.js'
      const brief = { time: 1, iterations: 5, warmupTime: 1 }
      describe('outer', () => { bench('waits', () => { work() }, brief); bench('quick', () => { [1].join() }, brief) })
      bench('top', () => { [1].join() }, brief)`,
  })
  await project.bench(['--outputJson=theirs.json'], { env: { THEIRS: '1' } })
  const flags = ['--outputJson=out/ours.json', '--compare=theirs.json', '--retry=2']
  const { code, output } = await project.bench(flags, { env: { NO_COLOR: '1' } })
  const outline = ({ files }) =>
    files.map(({ filepath, groups }) => [
      filepath,
      groups.map(({ fullName, benchmarks }) => [fullName, benchmarks.map(({ id, name }) => [id, name])]),
    ])
  const [theirs, ours] = [project.json('theirs.json'), project.json('out/ours.json')]
  expect([code, outline(ours)], output).toEqual([0, outline(theirs)])
  const [their, our] = [theirs, ours].map(({ files }) => files[0].groups[1].benchmarks[0])
  const { mean } = named(project.json(), 'waits').stats
  expect(Object.keys(our)).toEqual([...Object.keys(their), 'measuredBy'])
  expect(our).toMatchObject({
    mean: expect.closeTo(mean / 1e6, 5),
    hz: expect.closeTo(1e9 / mean, 2),
    sampleCount: 10,
    rank: 2,
  })
  expect(output.match(/\[[\d.]+x\] [⇑⇓].*\n.*\(baseline\)/g)).toHaveLength(3)
  for (const text of ["measured by Vitest's own bench", '--retry has no effect', '`iterations` of Vitest'])
    expect(output).toContain(text)
})

describe.each(hosts)('$name', (host) => {
  test("jsdom's own microtask is no fault of a body's, and a remedy is in the words of Vitest's bench", async () => {
    const project = projectWith(
      host,
      {
        'vitest.config.js': quickConfig(
          'provider: true, forks: 1, warmUpDuration: 10',
          `test: { environment: 'jsdom' }`,
        ),
        'page.bench.js': `import { bench } from 'vitest'; const element = document.createElement('p')
          bench('sets', () => { element.setAttribute('class', 'a') })
          bench('floats', () => { Promise.resolve().then(() => [1]); element.remove() })`,
      },
      ['jsdom'],
    )
    await project.bench()
    const { benchmarks, durationMs } = project.json()
    const remedies = benchmarks.map(({ warnings }) => warnings.find(({ code }) => code === 'not-awaited')?.message)
    expect(remedies).toEqual([undefined, expect.stringContaining('Make it an async function')])
    // Each member has its own time, and not its group's.
    expect(benchmarks[0].durationMs + benchmarks[1].durationMs).toBeLessThan(durationMs)
  })
})
