import { describe, expect, test } from 'vitest'
import { hosts, named, projectWith, quickConfig, statuses } from '../helpers.ts'

const FAILING = `
benchmark('throws', () => { const typed: number = 1; throw new RangeError('boom ' + typed) })
benchmark('throws a string', () => { throw 'text' })
benchmark('throws undefined', () => { throw undefined })
benchmark('setup', () => 1, { setup() { throw new Error('no setup') }, teardown: () => console.log('torn down') })
benchmark('teardown', () => 1, { async teardown() { throw new Error('no teardown') } })
benchmark('promise', async () => 1)
benchmark('unknown option', () => 1, { warmupDuration: 1 })
benchmark('bad option', () => 1, { timeout: '1' })
benchmark('huge', () => 1, { sampleSize: { outer: 100001, inner: 1 } })
benchmark('endless', () => { for (;;); }, { timeout: 100 })
asyncBenchmark('endless later', async () => { await new Promise((done) => setTimeout(done)); for (;;); }, { timeout: 100 })
asyncBenchmark('endless timer', () => new Promise(() => setTimeout(() => { for (;;); })), { timeout: 100 })
asyncBenchmark('never settles', () => new Promise(() => {}), { timeout: 100 })
benchmark('exits', () => process.exit(3))
benchmark('emitter', () => 1, { scoreEmitter: { emit() { throw new Error('no text') } } })
benchmark('fine', () => [1])`

const MESSAGES = [
  /^boom 1$/,
  /^text$/,
  /^undefined was thrown/,
  /no setup/,
  /no teardown/,
  /returned a promise.*asyncBenchmark/,
  /Unknown option "warmupDuration". Did you mean "warmUpDuration"/,
  /"timeout" must be a number.*not "1"/,
  /limit of 100,000/,
  ...Array(4).fill(/timed out after 100 ms: an endless loop, or a promise that never settles/),
  /process\.exit/,
  /no text/,
]

describe.each(hosts)('$name', (host) => {
  test.each([
    ['the forks pool', 'forks', ''],
    ['the threads pool', 'threads', ''],
    ['fresh processes', 'forks', 'forks: 1'],
  ])('a failure in %s stays with its benchmark, and names its cause and line', async (_, pool, options) => {
    const project = projectWith(host, {
      'vitest.config.js': quickConfig(`verbose: true, ${options}`),
      'a_benchmark.ts': FAILING,
    })
    const { code, stdout } = await project.bench([`--pool=${pool}`])

    const { benchmarks, errors } = project.json()
    expect(
      benchmarks.slice(0, -1).map(({ status, stats, error }) => [status, stats, error.message, error.place]),
    ).toEqual(
      MESSAGES.map((message, index) => [
        'failed',
        undefined,
        expect.stringMatching(message),
        expect.stringMatching(`^a_benchmark.ts:${index + 2}:`),
      ]),
    )
    expect([code, errors, benchmarks.at(-1).status]).toEqual([1, [], 'completed'])
    expect(stdout).toContain('torn down')
    expect(stdout).toMatch(/boom 1\n +at .*\/a_benchmark\.ts:2:60/)
    expect(stdout).toContain('Benchmarks with errors: 15')
  })

  test('broken groups and files are counted, and the rest still runs', async () => {
    const project = projectWith(host, {
      'vitest.config.js': quickConfig(),
      'groups_benchmark.ts': `
        group('throws', () => { benchmark('declared', () => 1); throw 'in group' })
        group('outer', () => { group('inner', () => {}) })
        group('bad', () => {}, { interleaved: true })
        group('hook', async () => {
          const { afterEach } = await import('vitest')
          afterEach(() => { throw new Error('in hook') })
          benchmark('no score', () => 1)
        })`,
      'syntax_benchmark.ts': 'benchmark(((',
      'broken.js': '\nexport const work = (',
      'importer_benchmark.ts': `import './broken.js'`,
      'missing_benchmark.ts': `import './absent.ts'`,
      'exit_benchmark.ts': '\nprocess.exit(0)',
      'killed_benchmark.ts': `benchmark('killed', () => 1, { async setup() {
        await new Promise((done) => setTimeout(done, 300)); process.kill(process.pid, 'SIGKILL') } })`,
      'fine_benchmark.ts': `benchmark('fine', () => 1)`,
    })
    const { code, stdout } = await project.bench()

    const results = project.json()
    expect(code).toBe(1)
    expect(statuses(results)).toEqual({
      fine: 'completed',
      'throws declared': 'completed',
      'hook no score': 'failed',
      killed: 'failed',
    })
    expect(named(results, 'killed').error.message).toContain('The process ended')
    const error = (file, group, message, place?) =>
      expect.objectContaining({
        file,
        group,
        message: expect.stringMatching(message),
        ...(place && { place: expect.stringContaining(place) }),
      })
    expect(results.errors).toEqual(
      expect.arrayContaining([
        error('groups_benchmark.ts', 'throws', /^in group$/, 'groups_benchmark.ts:2:'),
        error(
          'groups_benchmark.ts',
          'outer',
          /Groups don't nest: "inner" is declared inside "outer"/,
          'groups_benchmark.ts:3:',
        ),
        error('groups_benchmark.ts', 'bad', /Did you mean "interleave"/, 'groups_benchmark.ts:4:'),
        error('syntax_benchmark.ts', null, /syntax_benchmark/),
        error('importer_benchmark.ts', null, /broken\.js/),
        error('missing_benchmark.ts', null, /absent/),
        error('exit_benchmark.ts', null, /process\.exit/, 'exit_benchmark.ts:2:'),
      ]),
    )
    expect(stdout).toContain('Groups with errors: 3')
    expect(stdout).toContain('The process ended')
  })

  test('a fresh process that crashes or runs out of memory fails its benchmark alone', async () => {
    const project = projectWith(host, {
      'vitest.config.js': quickConfig('forks: 2', `test: { execArgv: ['--max-old-space-size=128'] }`),
      'a_benchmark.ts': `
        benchmark('killed', () => process.kill(process.pid, 'SIGKILL'))
        benchmark('greedy', () => { const all = []; for (;;) all.push(new Array(1e5).fill(0)) })
        benchmark('fine', () => 1)`,
    })
    await project.bench()
    const results = project.json()
    expect(named(results, 'killed').error.message).toContain('killed by SIGKILL')
    expect(named(results, 'greedy').error.message).toContain('ran out of memory')
    expect([named(results, 'fine').status, results.errors]).toEqual(['completed', []])
  })
})
