import { describe, expect, test } from 'vitest'
import { config, hosts, projectWith, QUICK, vitest4 } from '../helpers.ts'

const FILES = {
  'a_benchmark.ts': `
    console.log('logged'); process.stdout.write('written\\n')
    group('G', () => { benchmark('one', () => [1]); benchmark('two', () => [2]); benchmark('bad', () => { throw new Error('boom') }) })`,
  'b_benchmark.ts': `benchmark('three', () => [3])`,
}

const FORMATS = ['histogram', 'json', 'csv', 'markdown', 'html', 'github-action-benchmark', 'bencher']
const ALL = `reporters: ${JSON.stringify(FORMATS.map((name) => [name, { outputFile: `out/deep/${name}` }]))}`

describe.each(hosts)('$name', (host) => {
  test('shards that are merged give the reports of the shards, and name their machines', async () => {
    const project = projectWith(host, { ...FILES, 'vitest.config.js': config(`${QUICK}, ${ALL}`) })
    const shards = []
    for (const shard of ['1/2', '2/2']) {
      await project.bench([`--shard=${shard}`, '--reporter=blob'], { env: { FORCE_COLOR: '1' } })
      shards.push(...project.json('out/deep/json').benchmarks)
    }
    const { code, stderr } = await project.bench(['--merge-reports'], { env: { FORCE_COLOR: '1' } })

    const merged = project.json('out/deep/json').benchmarks
    expect([code, stderr]).toEqual([1, expect.stringContaining('boom')])
    expect(merged).toEqual(shards.sort((a, b) => a.file.localeCompare(b.file)))
    expect(merged.map(({ name, environment }) => [name, typeof environment.host])).toEqual(
      ['one', 'two', 'bad', 'three'].map((name) => [name, 'string']),
    )
    for (const format of FORMATS) {
      expect(project.read(`out/deep/${format}`)).toContain('three')
      expect(project.read(`out/deep/${format}`)).not.toMatch(/\u001b|\\u001b|logged|written|NaN|Infinity|undefined/)
    }
  })

  test('a format on standard output has it to itself', async () => {
    const project = projectWith(host, { ...FILES, 'vitest.config.js': config(`${QUICK}, reporters: ['json']`) })
    const { stdout, stderr } = await project.bench()
    expect(JSON.parse(stdout).benchmarks).toHaveLength(4)
    expect(stderr).toMatch(/logged/)
  })

  test("Vitest's junit and json reporters, and a user's own, keep working", async () => {
    const project = projectWith(host, {
      ...FILES,
      'vitest.config.js': `import { CsvReporter, resultsOf } from 'vitest-benchmark-runner/reporters'
        const own = { onTestCaseResult(test) { for (const { name, status } of resultsOf(test)) console.log('own', name, status) } }
        ${config(`${QUICK}, reporters: [own, new CsvReporter({ outputFile: 'all.csv' })]`)}`,
    })
    const { stdout } = await project.bench([
      '--reporter=junit',
      '--reporter=json',
      '--outputFile.junit=junit.xml',
      '--outputFile.json=vitest.json',
    ])
    expect(stdout.match(/^own .*/gm).sort()).toEqual([
      'own bad failed',
      'own one completed',
      'own three completed',
      'own two completed',
    ])
    expect(project.read('junit.xml')).toMatch(/tests="4" failures="1"[\s\S]*name="G &gt; one"/)
    expect(project.json('vitest.json')).toMatchObject({ numPassedTests: 3, numFailedTests: 1 })
    expect(project.read('all.csv')).toContain('three')
  })

  test('an unwritable place is reported before measuring', async () => {
    const project = projectWith(host, {
      ...FILES,
      'vitest.config.js': config(`reporters: [['csv', { outputFile: 'package.json/a.csv' }]]`),
    })
    const { code, output } = await project.bench()
    expect([code, output]).toEqual([1, expect.stringContaining('Cannot write')])
    expect(output).not.toContain('logged')
  })
})

test('colours follow the file, the option and the environment', async () => {
  const project = projectWith(vitest4, {
    'vitest.config.js': config(`${QUICK}, colors: { median: ['magenta'] }`),
    'a_benchmark.ts': `import { benchmark, ColorProfile } from 'vitest-benchmark-runner'
      ColorProfile.error = ['red', 'bold']
      benchmark('fine', () => [1]); benchmark('bad', () => { throw new Error('boom') })`,
  })
  const forced = { env: { FORCE_COLOR: '1' } }
  const { stdout } = await project.bench([], forced)
  expect(stdout).toMatch(/\u001b\[32mmean .*\u001b\[35mmedian/)
  expect(stdout).toContain('\u001b[1m\u001b[31mboom')
  expect((await project.bench([], { env: { NO_COLOR: '1' } })).stdout).toMatch(
    /^[^\u001b]*\((\^ median, \* mean|# mean and median)\)[^\u001b]*$/,
  )
  expect((await project.command(['report', '.', '-m'], forced)).stdout).not.toContain('\u001b')
})

test("--reporter replaces the config's reporters, and sizes get their growth", async () => {
  const project = projectWith(vitest4, {
    'vitest.config.js': config(`${QUICK}, reporters: [['csv', { outputFile: 'all.csv' }]]`),
    'a_benchmark.ts': `group.each([1, 4, 16])('%i items', (size) => benchmark('fill', () => Array(size)))`,
  })
  const { stdout } = await project.command(['report', '.', '--reporter=table', '--reporter=json:out/a.json'])
  expect(stdout.match(/^ {4}fill +[\d.]+ .s +±/gm)).toHaveLength(3)
  expect(project.json('out/a.json').growth[0].curves[0].points.map(({ size }) => size)).toEqual([1, 4, 16])
  expect(() => project.read('all.csv')).toThrow('ENOENT')
})
