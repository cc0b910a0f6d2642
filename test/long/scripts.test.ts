import { existsSync } from 'node:fs'
import { describe, expect, test } from 'vitest'
import { runtimes } from '../../scripts/project.js'
import {
  codesOf,
  commitAll,
  compare,
  config,
  hosts,
  named,
  notesOf,
  scriptProject,
  statuses,
  vitest4,
  vitest5,
  waiting,
} from '../helpers.ts'

const BRIEF = 'forks: 1, warmUpDuration: 1, sampleSize: { outer: 10, inner: 2 }'
const projectOf = (files, { host = vitest5, tinybench = 'tinybench', options = BRIEF } = {}) =>
  scriptProject(host, { 'vitest.config.js': config(options), ...files }, tinybench)

async function report(project, ...args) {
  const run = await project.command(['report', '--json=results.json', ...args])
  return { ...run, results: existsSync(project.path('results.json')) && project.json() }
}

const completed = (...names) => Object.fromEntries(names.map((name) => [name, 'completed']))
const SAVE = `const save = (line) => process.getBuiltinModule('node:fs').appendFileSync('saved.out', line + '\\n');`
const savedIn = (project) => project.read('saved.out').trim().split('\n')

test.each(['tinybench2', 'tinybench3', 'tinybench4', 'tinybench5', 'tinybench'])(
  '%s has its hooks, listeners and table, with our samples',
  async (tinybench) => {
    const script = `import { Bench } from 'tinybench'; ${SAVE}
      let [fromBench, fromTask, perCall] = []
      const bench = new Bench({ setup() { fromBench = 1 }, teardown() { fromBench = 0 } })
      bench.add('hooked', () => { if (!fromBench || !fromTask || perCall-- !== 1) throw new Error('no hook') }, {
        beforeAll() { fromTask = 1 }, beforeEach() { perCall = 1 }, afterAll() { fromTask = 0 },
      }).add('waits', () => new Promise((done) => setTimeout(done, 2))).add('throws', () => { throw new Error('broken') })
      for (const type of ['start', 'cycle', 'error', 'complete']) bench.addEventListener(type, () => save(type))
      if (typeof bench.warmup === 'function') await bench.warmup()
      await bench.run()
      const { latency = bench.results[1] } = bench.results[1]
      save(latency.mean * 1e6); save(bench.getTask('throws').result.error.message)
      save(bench.remove('throws').table().length)
      const sync = new Bench().add('sync', () => JSON.parse('1'))
      save(sync.runSync ? sync.runSync()[0].runs : (await sync.run())[0].runs)`
    const project = projectOf({ 'bench.js': script }, { tinybench })
    const { code, results, output } = await report(project, 'bench.js')
    expect(statuses(results), output).toEqual({ ...completed('hooked', 'waits', 'group 2 sync'), throws: 'failed' })
    expect([code, results.errors]).toEqual([2, []])
    const saved = savedIn(project)
    expect(saved.toSpliced(6, 1)).toEqual([
      'start',
      'cycle',
      'cycle',
      'error',
      'cycle',
      'complete',
      'broken',
      '2',
      '10',
    ])
    expect(Number(saved[6])).toBeCloseTo(named(results, 'waits').stats.mean, 0)
    expect(named(results, 'waits').stats.median).toBeGreaterThan(1e6)
    expect(named(results, 'waits').rank.ratio).toBeGreaterThan(1)
  },
)

test("mitata's wrappers, arguments, computed parameters and options", async () => {
  const project = projectOf({
    'bench.js': `import { barplot, bench, do_not_optimize, group, measure, run, summary } from 'mitata'; ${SAVE}
      bench(function top() { do_not_optimize([1]) }).baseline()
      group('sizes', () => summary(() => barplot(() => {
        bench('$a by $b', function* (state) {
          let isOpen = true
          yield { [0]: () => ({ uses: 0 }), [1]: async () => state.get('a'), bench(own, a) { if (own.uses++ || !isOpen || !a) throw new Error() } }
          isOpen = false
        }).range('a', 1, 8).args('b', ['x'])
      })))
      summary(() => { bench('state', (state) => { for (const _ of state); }); bench('left out', () => 1) })
      let text
      await run({ filter: /^(?!left)/, format: 'json', print: (line) => { text = line } })
      save(JSON.parse(text).benchmarks.flatMap(({ runs }) => runs.map(({ name, stats }) => name + ' ' + stats?.samples.length)))
      save((await measure(async function alone() {})).ticks)`,
  })
  const { results, output } = await report(project, 'bench.js')
  expect(statuses(results), output).toEqual({
    ...completed('top', 'sizes 1 by x', 'sizes 8 by x', 'alone'),
    'group 2 state': 'failed',
  })
  expect(named(results, 'state').error.message).toContain('`for (const _ of state)` cannot be measured here')
  expect(savedIn(project)).toEqual(['top 10,1 by x 10,8 by x 10,state undefined', '20'])
  expect(notesOf(results)).toEqual([expect.stringContaining('`baseline` of mitata is not used')])
})

test.each(hosts)(
  "$name: Benchmark.js's suites, lone benchmarks, deferred bodies and shared variables",
  async (host) => {
    const project = projectOf(
      {
        'bench.cjs': `const Benchmark = require('benchmark'); ${SAVE}
        const outer = [1, 2]
        const timer = setInterval(() => {}, 1000)
        const stream = require('fs').createWriteStream('stream.out', { flags: 'a' })
        const file = require('fs').openSync('file.out', 'w')
        require('fs').writeSync(file, 'header ')
        new Benchmark.Suite('sync', { onStart: () => console.log('starting') })
          .add('shared', function () { if (list.length !== 3) throw new Error(); list.join() }, { setup: function () { var list = [1, 2, 3] } })
          .add({ name: 'closure', fn() { outer.join() }, setup() { var unused }, minSamples: 9 })
          .on('cycle', (event) => save(event.target.name + ' ' + event.target.stats.sample.length))
          .on('complete', function () { save(this.filter('successful').length) })
          .run()
        save(new Benchmark('lone', () => outer.join()).run().hz > 0)
        stream.write('once')
        require('fs').writeSync(file, 'row')
        new Benchmark.Suite('async')
          .add('deferred', { defer: true, fn: (deferred) => { setTimeout(() => deferred.resolve(), 2) } })
          .on('complete', () => { save('done'); clearInterval(timer) })
          .run({ async: true })`,
      },
      { host },
    )
    const { code, results, output } = await report(project, 'bench.cjs')
    expect(statuses(results), output).toEqual(completed('sync shared', 'sync closure', 'lone', 'async deferred'))
    expect(code, output).toBe(0)
    expect(savedIn(project)).toEqual(['shared 10', 'closure 10', '2', 'true', 'done'])
    expect([project.read('stream.out'), project.read('file.out')]).toEqual(['once', 'header row'])
    expect(output.match(/starting/g)).toHaveLength(1)
    expect(named(results, 'deferred').stats.median).toBeGreaterThan(1e6)
    expect(notesOf(results)).toEqual([expect.stringContaining('`minSamples` of Benchmark.js')])
  },
)

test('bodies that return nothing keep their work, in CommonJS and through a wrapper', async () => {
  const project = projectOf(
    {
      'wrapper.cjs': `module.exports = async (name, fn) => { const { Bench } = await import('tinybench'); await new Bench().add(name, fn).run() }`,
      'a.cjs': `require('./wrapper.cjs')('wrapped', () => { new Array(64).fill(0); ({}) })`,
      'b.ts': `import Benchmark from 'benchmark'; const point = (x: number) => ({ x, y: x })
        if (import.meta.main) new Benchmark.Suite().add('inline', () => { point(1) }).add('text', 'var list = new Array(8)').run()`,
    },
    { options: 'forks: 1, memory: true' },
  )
  const { results, output } = await report(project, 'a.cjs', 'b.ts')
  expect(results.benchmarks.flatMap(codesOf), output).not.toContain('optimized-away')
  expect(named(results, 'wrapped').memory.bytesPerCall).toBeGreaterThan(250)
  expect(named(results, 'text').memory.bytesPerCall).toBeGreaterThan(32)
  expect(named(results, 'inline').memory.bytesPerCall).toBeGreaterThan(16)
})

const TWO_RUNS = `import { Bench } from 'tinybench'; import { work } from './work.js'; ${SAVE}
  for (const name of ['a', 'b']) {
    const bench = new Bench({ name }).add('work', () => { work() })
    await bench.run()
    save(bench.tasks[0].result.latency.mean)
  }`

describe.each(hosts)('$name', (host) => {
  test('compare gives a script verdicts, names what has gone, and writes nothing into the working tree', async () => {
    const gone = `\nawait new Bench({ name: 'c' }).add('gone', () => 1).run()`
    const project = projectOf({ 'bench.js': TWO_RUNS + gone, 'work.js': waiting(1) }, { host })
    commitAll(project)
    project.write({ 'bench.js': TWO_RUNS, 'work.js': waiting(10) })
    const { code, verdicts, output } = await compare(project, ['main', 'bench.js'])
    expect([code, verdicts], output).toEqual([4, { work: 'slower', gone: 'missing' }])
    expect(project.json().benchmarks.map(({ change }) => change.verdict)).toEqual(['slower', 'slower'])
    expect(existsSync(project.path('saved.out'))).toBe(false)
  })

  test('list prints names of any kind of file that -t takes, and -t saves no partial table', async () => {
    const vitests =
      host === vitest4
        ? `import { bench, describe } from 'vitest'; describe('own', () => bench('one', () => 1))`
        : `import { test } from 'vitest'; test('own: one', ({ bench }) => bench('x', () => 1).run())`
    const files = { 'bench.js': TWO_RUNS, 'work.js': waiting(1), 'v.bench.js': vitests }
    const project = projectOf({ ...files, 'a_benchmark.js': `group('g', () => benchmark('b', () => 1))` }, { host })
    const { code, stdout, output } = await project.command(['list', 'a_benchmark.js', 'bench.js', 'v.bench.js'])
    const names = ['a_benchmark.js › g: b', 'bench.js › a: work', 'bench.js › b: work', 'v.bench.js › own: one']
    expect([code, stdout.trim().split('\n')], output).toEqual([0, names])
    const { results } = await report(project, 'bench.js', '-t', names[2])
    expect(results.benchmarks.map(({ status, filtered }) => [status, filtered])).toEqual([
      ['skipped', true],
      ['completed', undefined],
    ])
    expect([results.errors, existsSync(project.path('saved.out'))]).toEqual([[], false])
  })

  test("`include` names a script too, which gets none of the tests' environment", async () => {
    const project = projectOf(
      {
        'vitest.config.js': config(
          `${BRIEF}, include: 'perf/*.js'`,
          `test: { environment: 'jsdom', setupFiles: './missing.js' }`,
        ),
        'perf/a.js': `import { bench, run } from '../harness.js'; bench('b', () => typeof window); await run(); process.exit(0)`,
        'harness.js': `export * from 'mitata'`,
      },
      { host },
    )
    const { code, output } = await project.bench()
    expect([code, output.match(/Completed benchmarks: \d+/)?.[0]], output).toEqual([0, 'Completed benchmarks: 1'])
  })
})

test('a server that the script opens around its runs is open in each process', async () => {
  const project = projectOf({
    'bench.js': `import { createServer } from 'node:http'; import { once } from 'node:events'; import { Bench } from 'tinybench'
      for (const name of ['a', 'b']) {
        const server = createServer((_, response) => response.end('ok')).listen(0, '127.0.0.1')
        await once(server, 'listening')
        const get = async () => (await fetch('http://127.0.0.1:' + server.address().port)).text()
        await get()
        await new Bench({ name }).add('get', get).run()
        server.close(); server.closeAllConnections()
      }`,
  })
  const { code, results, output } = await report(project, 'bench.js')
  expect([code, results.benchmarks.map(({ forks }) => forks.length)], output).toEqual([0, [1, 1]])
})

test('a program that follows a run is never run again by a fresh process', async () => {
  const project = projectOf(
    {
      'bench.js': `import { execSync } from 'node:child_process'; import { Bench } from 'tinybench'
        for (const name of ['a', 'b']) { await new Bench({ name }).add('x', () => [1]).run(); execSync('echo ' + name + ' >> saved.out') }`,
    },
    { options: `${BRIEF}, forks: 'auto'` },
  )
  const { results } = await report(project, 'bench.js')
  expect(savedIn(project)).toEqual(['a', 'b'])
  expect(JSON.stringify(results.benchmarks[1].warnings)).toMatch(/own process.*After a run, the script runs/)
})

test('a bare report names scripts and runs none; a failing or an empty one says so', async () => {
  const project = scriptProject(vitest5, {
    'x.bench.js': `import { suite } from './lib/suite.js'; ${SAVE} save('ran')`,
    'lib/suite.js': `export { Bench as suite } from 'tinybench'`,
    'empty.js': 'console.log(1)',
    'late.cjs': `import('mitata').then(async ({ bench, run }) => { bench('b', () => [1]); await run(); throw new Error('afterwards') })`,
  })
  const bare = await report(project)
  expect([bare.code, existsSync(project.path('saved.out'))]).toEqual([1, false])
  expect(bare.output).toContain(
    'in this package. Scripts for other harnesses run only where they are named: late.cjs, x.bench.js.',
  )
  const empty = await report(project, 'empty.js')
  expect([empty.code, empty.results.errors[0].message]).toEqual([
    1,
    expect.stringContaining('tinybench, mitata or Benchmark.js'),
  ])
  const { code, results } = await report(project, 'late.cjs')
  expect([code, statuses(results), results.errors.map(({ message }) => message)]).toEqual([
    3,
    completed('b'),
    ['afterwards'],
  ])
})

test.each(Object.entries(runtimes))('a script runs in %s', async (name, program) => {
  const project = projectOf({
    'a.js': TWO_RUNS,
    'work.js': waiting(1),
    'b.cjs': `if (require.main === module) new (require('benchmark').Suite)().add('old', () => { [1].join() }).run()`,
  })
  const { results, output } = await report(project, 'a.js', 'b.cjs', `--runtime=${program}`)
  expect(statuses(results), output).toMatchObject(completed('a work', 'b work'))
  const { status, error } = named(results, 'old')
  expect(error?.message ?? status).toMatch(name === 'bun' ? 'rewrite a CommonJS script' : 'completed')
  expect(savedIn(project)).toHaveLength(2)
})
