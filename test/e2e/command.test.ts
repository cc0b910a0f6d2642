import { existsSync, readdirSync } from 'node:fs'
import { parse } from 'csv-parse/sync'
import { describe, expect, test, vi } from 'vitest'
import { config, hosts, isAlive, notesOf, projectWith, QUICK, statuses, vitest4 } from '../helpers.ts'

const FAST = '{ warmUpDuration: 0, sampleSize: { outer: 10, inner: 1 } }'
const fine = (name = 'fine') => `benchmark('${name}', () => [1], ${FAST})\n`

describe.each(hosts)('$name', (host) => {
  test('report needs no config, lists its files, and gives each outcome its exit code', async () => {
    const project = projectWith(host, {
      'benchmark/a_benchmark.ts': fine(),
      'failing/b_benchmark.ts': `benchmark('b', () => { throw 1 })`,
      'broken/c_benchmark.ts': `group('G', () => { throw 1 })`,
      'hollow/d_benchmark.ts': '',
      'empty/notes.txt': '',
    })
    const report = await project.command(['report'])
    expect([report.code, report.stderr]).toEqual([0, ''])
    expect(report.stdout).toMatch(
      /^Found 1 benchmark file:\n {2}benchmark\/a_benchmark.ts\n\nbenchmark\/a_benchmark.ts\n\n/,
    )
    const codeOf = async (...args) => (await project.command(['report', ...args])).code
    expect([await codeOf('empty'), await codeOf('hollow'), await codeOf('-t', 'nothing')]).toEqual([1, 1, 1])
    expect([await codeOf('failing', 'benchmark'), await codeOf('failing', 'broken')]).toEqual([2, 3])
  })

  test("uses the project's config, from a subfolder too, and flags overrule it", async () => {
    const project = projectWith(host, {
      'vitest.config.js': config(
        `${QUICK}, include: 'perf/*.perf.ts', forks: 2, reporters: [['csv', { outputFile: 'out/all.csv' }]]`,
      ),
      'perf/a.perf.ts': `import { benchmark } from 'vitest-benchmark-runner'; benchmark('b', () => 1)`,
    })
    const { code, stdout } = await project.command(['report', '.', '-v', '--forks=1', '--json=../results.json'], {
      cwd: 'perf',
    })
    expect([code, stdout]).toEqual([0, expect.stringContaining('from 1 fresh process')])
    expect(project.json().benchmarks[0].file).toBe('perf/a.perf.ts')
    expect(parse(project.read('out/all.csv'), { columns: true })).toMatchObject([{ name: 'b', forks: '1' }])
  })

  test('Ctrl-C keeps the finished results, and leaves no process behind', async () => {
    const project = projectWith(host, {
      'benchmark/a_benchmark.ts': `
        import { writeFileSync } from 'node:fs'
        ${fine()}
        benchmark('endless', () => { for (;;); }, { async setup() {
          await new Promise((done) => setTimeout(done, 400)); writeFileSync('pids', process.pid + ' ' + process.ppid) } })`,
    })
    const run = project.command(['report', '--forks=1', '--json=results.json'])
    await vi.waitUntil(() => existsSync(project.path('pids')) && project.read('pids'), { timeout: 60_000 })
    run.child.kill('SIGINT')
    expect(await run).toMatchObject({ code: 130, stdout: expect.stringContaining('Benchmarks that never ran: 1') })
    expect(project.json().interrupted).toBe(true)
    expect(statuses(project.json())).toEqual({ fine: 'completed', endless: 'skipped' })
    await vi.waitUntil(() => !project.read('pids').split(' ').map(Number).some(isAlive), { timeout: 10_000 })
  })

  test('sample-size draws the strategy that a file sets', async () => {
    const project = projectWith(host, {})
    expect((await project.command(['sample-size'])).stdout).toContain('the default sampling strategy')
    project.write({
      'benchmark/a_benchmark.ts': `BenchmarkHelper.sampleSize = () => ({ outer: 100, inner: 1 }); benchmark('b', () => { throw 1 })`,
    })
    expect((await project.command(['sample-size', '--output=out/curve.svg'])).code).toBe(0)
    const heights = (svg) => new Set(/points="([^"]*)"/.exec(svg)[1].match(/,[\d.]+/g)).size
    expect([heights(project.read('out/curve.svg')), heights(project.read('sample-size.svg')) > 50]).toEqual([1, true])
  })
})

describe('export', () => {
  const EMITTER = `{ emit({ description, score }) { console.log('# ' + description); return String(score.stats.histogram().length > 0) } }`

  test('writes one file for each benchmark file, and namesakes apart', async () => {
    const project = projectWith(vitest4, {
      'benchmark/set_benchmark.ts': `console.log('noise');${fine('one')}`,
      'benchmark/x/list_benchmark.ts': fine('two'),
      'benchmark/y/list_benchmark.ts': `benchmark('three', () => { throw new Error('no') })`,
    })
    expect(
      (await project.command(['export', '--outputDir=a/scores', '--extension=csv'], { env: { FORCE_COLOR: '1' } }))
        .code,
    ).toBe(2)
    const rows = (name) =>
      parse(project.read(`a/scores/${name}_benchmark.csv`), { columns: true }).map((row) => [row.name, row.status])
    expect(['set', 'x/list', 'y/list'].map(rows)).toEqual([
      [['one', 'completed']],
      [['two', 'completed']],
      [['three', 'failed']],
    ])
  })

  test("a custom emitter defines a text file's layout, and is never silently ignored", async () => {
    const project = projectWith(vitest4, {
      'benchmark/a_benchmark.ts': `benchmark('b', () => [1], { ...${FAST}, scoreEmitter: ${EMITTER} })`,
    })
    expect((await project.command(['export', '--extension=csv'])).stderr).toContain('Add --format=text')
    await project.command(['export', '--extension=csv', '--format=text'])
    await project.command(['export'])
    expect(readdirSync(project.path('scores')).map((name) => [name, project.read(`scores/${name}`)])).toEqual([
      ['a_benchmark.csv', '# b\ntrue\n'],
      ['a_benchmark.txt', '# b\ntrue\n'],
    ])
  })
})

test.each([
  [['reprot'], 'Did you mean "report"?'],
  [['report', '--verbos'], 'Did you mean --verbose?'],
  [['report', 'benchmrk'], 'No such file or folder: benchmrk. Did you mean benchmark?'],
  [['report', '--forks=many'], '--forks must be a whole number'],
  [['report', '--json'], '--json needs a value'],
  [['report', '--disassemble'], 'belongs to profile'],
  [['report', '--config=none.ts'], 'does not exist'],
  [['report', '--json=package.json/results.json'], 'Cannot write'],
  [['export', '--outputDir=package.json'], 'Cannot write'],
  [['export', '--format=xml'], 'Unknown format "xml"'],
  [['report', '--reporter=tabel'], 'Did you mean "table"?'],
  [['report', '--shard=3/2'], '--shard must be'],
  [['compare', 'runtime:'], 'A runtime needs a program'],
  [['doctor', '--json=x.json'], 'doctor has no use for --json'],
  [['compare'], 'is not in a git repository. Without git, name a results file'],
])('%j gets one line, before anything runs', async (args, message) => {
  const project = projectWith(vitest4, { 'benchmark/a_benchmark.ts': `console.log('loaded');${fine()}` })
  const { code, output } = await project.command(args)
  expect([code, output.trimEnd().split('\n')]).toEqual([64, [expect.stringContaining(message)]])
})

test('--help and --version', async () => {
  const project = projectWith(vitest4, {})
  expect(await project.command(['report', '--help'])).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('Exit codes'),
  })
  expect(await project.command(['--version'])).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/^\d+\.\d+\.\d+\n$/),
  })
})

test('doctor needs no project, and names what is missing', async () => {
  const project = projectWith(vitest4, {})
  const { code, stdout } = await project.command(['doctor'], { env: { PATH: project.root } })
  expect([code, stdout.match(/\S+(?= is not installed)/g)]).toEqual([0, ['git', 'Valgrind', '`taskset`']])
})

test('a pattern that is neither a name nor a regular expression is wrong usage', async () => {
  const project = projectWith(vitest4, { 'benchmark/a_benchmark.ts': `benchmark('b', () => 1)` })
  const { code, stderr } = await project.command(['report', '-t', '('])
  expect([code, stderr]).toEqual([64, expect.stringContaining('not a regular expression')])
})

test('a bare report names the benchmark files that it leaves out', async () => {
  const project = projectWith(vitest4, {
    'vitest.config.js': config(QUICK),
    'benchmark/a_benchmark.js': `benchmark('a', () => 1)`,
    'src/b.bench.js': `import { bench } from 'vitest'; bench('b', () => {})`,
    'src/c_benchmark.js': `benchmark('c', () => 1)`,
  })
  const notesAfter = async (...paths) => {
    await project.command(['report', ...paths, '--json=results.json'])
    return notesOf(project.json())
  }
  expect([await notesAfter(), await notesAfter('benchmark')]).toEqual([
    ['Only the folder benchmark ran. Name a path to run src/b.bench.js, src/c_benchmark.js.'],
    [],
  ])
})
