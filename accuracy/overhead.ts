import { config } from '../scripts/project.js'
import { atMost, inTurn, median, type Row, repeat } from './figures.ts'
import { type Host, IMPORTS, inProject, jsonConfig, succeed } from './tools.ts'

const EMPTY_TEST = `import { test } from 'vitest'; test('empty', () => {})`
const PEAK = `process.getBuiltinModule('node:fs').appendFileSync('peaks', process.resourceUsage().maxRSS + ' ')`

/** The peak resident memory of Vitest's main process plus that of its worker, in MB. */
function peak(host: Host, args: string[], name: string, text: string, options?: string): Promise<number> {
  const files = {
    [name]: text,
    'peak.js': `import { afterAll } from 'vitest'; afterAll(() => ${PEAK})`,
    'vitest.config.js': `process.once('exit', () => ${PEAK})\n${config(`reporters: ['histogram', ['json', { outputFile: 'results.json' }]], ${options ?? ''}`, "test: { setupFiles: './peak.js' }")}`,
  }
  return inProject(host, files, async (project) => {
    await succeed(project.vitest(args))
    return project
      .read('peaks')
      .trim()
      .split(' ')
      .reduce((total, kilobytes) => total + kilobytes / 1024, 0)
  })
}

/** A sample of the default size, in place: a thousand benchmarks in fresh processes take a quarter of an hour. */
const SHORT = 'forks: 0, warmUpDuration: 5, sampleSize: { outer: 120, inner: 1000 }'
const many = (count: number) => `${IMPORTS}for (let i = 0; i < ${count}; i++) benchmark('b' + i, () => [i & 7])`

async function memory(host: Host): Promise<Row[]> {
  const ours = (count: number, options: string) =>
    peak(host, ['bench', '--run'], 'a_benchmark.js', many(count), options)
  const empty = await peak(host, ['run'], 'a.test.js', EMPTY_TEST)
  const few = await ours(5, 'forks: 0')
  const [hundred, thousand] = await inTurn([100, 1000], (count) => ours(count, SHORT))
  return [
    atMost("Peak memory of 5 benchmarks, over Vitest's on an empty test", few / empty, 1.3),
    atMost('Peak memory of 1,000 benchmarks, over that of 100', thousand / hundred, 1.2),
  ]
}

/** Each benchmark has one fresh process, which loads all of them, and next to no calls. */
async function manyInFile(host: Host): Promise<Row[]> {
  const options = 'forks: 1, warmUpDuration: 1, sampleSize: { outer: 10, inner: 10 }'
  const [hundred, thousand] = await inTurn([100, 1000], (count) =>
    inProject(host, { 'a_benchmark.js': many(count), 'vitest.config.js': jsonConfig(options) }, async (project) => {
      return (await succeed(project.bench())).ms
    }),
  )
  return [atMost('Time for 1,000 benchmarks in a file, over that for 100', thousand / hundred, 11)]
}

function startUp(host: Host): Promise<Row[]> {
  const files = {
    'a.test.js': EMPTY_TEST,
    'benchmark/a_benchmark.js': `${IMPORTS}benchmark('b', () => {}, { warmUpDuration: 0, sampleSize: { outer: 1, inner: 1 } })`,
  }
  return inProject(host, files, async (project) => {
    const ratio = median(
      await repeat(
        7,
        async () => (await succeed(project.command(['report']))).ms / (await succeed(project.vitest(['run']))).ms,
      ),
    )
    return [atMost("The command's start-up, over `vitest run` on an empty test", ratio, 1.5)]
  })
}

/** Merging a blob replays its results through every reporter, with no measuring in the time. */
async function reporting(host: Host): Promise<Row[]> {
  const formats = ['histogram', 'json', 'csv', 'markdown', 'html', 'github-action-benchmark', 'bencher']
  const options = `forks: 0, warmUpDuration: 0, sampleSize: { outer: 20, inner: 1 }, reporters: ${JSON.stringify(['histogram', ...formats.map((name) => [name, { outputFile: name }])])}`
  const [thousand, tenThousand] = await inTurn([1000, 10_000], (count) => {
    const text = `${IMPORTS}for (let g = 0; g < ${count / 10}; g++) group('g' + g, () => { for (let i = 0; i < 10; i++) benchmark('b' + i, () => [i]) })`
    return inProject(host, { 'a_benchmark.js': text, 'vitest.config.js': jsonConfig(options) }, async (project) => {
      await succeed(project.bench(['--reporter=blob']))
      return (await succeed(project.bench(['--merge-reports']))).ms
    })
  })
  return [atMost('Time to report 10,000 results in every format, over 1,000', tenThousand / thousand, 10)]
}

/** What the tool itself costs. */
export const overhead = async (host: Host): Promise<Row[]> =>
  (await inTurn([memory, manyInFile, startUp, reporting], (rows) => rows(host))).flat()
