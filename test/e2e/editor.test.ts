import { readFileSync } from 'node:fs'
import { describe, expect, test } from 'vitest'
import { config, hosts, projectWith, QUICK } from '../helpers.ts'

const FILES = {
  'editor.js': readFileSync(new URL('../../fixtures/editor.js', import.meta.url), 'utf8'),
  'a.test.ts': `import { test } from 'vitest'; test('ordinary', () => {})`,
  'a_benchmark.ts': `import { asyncBenchmark, benchmark as b, group } from 'vitest-benchmark-runner'
    import * as runner from 'vitest-benchmark-runner'
    type Unused = number
    console.log('loaded')
    group('Set', () => {
      b('construct', () => new Set([1]))
      b.skip('skipped', () => 1)
      asyncBenchmark('fails', async () => {
        throw new Error('boom')
      })
    })
    runner.benchmark('through a namespace', () => [1])
    /** @benchmark */
    function tagged() { return [1] }
    function own(group: (name: string) => void) { group('not a group') }`,
}

async function asEditor(project, ...patterns) {
  const { stdout, output } = await project.node(['editor.js', ...patterns], { env: { VITEST_VSCODE: 'true' } })
  expect(stdout, output).toMatch(/\n\{.*\}$/)
  return JSON.parse(stdout.split('\n').at(-1))
}

const TREE = [
  ['suite', 'Set', 5, 'run'],
  ['test', 'construct', 6, 'run'],
  ['test', 'skipped', 7, 'skip'],
  ['test', 'fails', 8, 'run'],
  ['test', 'through a namespace', 12, 'run'],
  ['test', 'tagged', 14, 'run'],
]

describe.each(hosts)('$name', (host) => {
  test('the extension finds benchmarks on their lines without running them, and runs one alone', async () => {
    const project = projectWith(host, { ...FILES, 'vitest.config.js': config(QUICK) })
    const seen = await asEditor(project, '^\\s?Set( >)? construct$', 'fails$')
    expect([seen.files, seen.tree, seen.outputOfParsing]).toEqual([['a.test.ts', 'a_benchmark.ts'], TREE, ''])
    expect(seen.results).toEqual([
      ['Set > construct', 'passed', null],
      ['Set > fails', 'failed', 9],
    ])
    expect(seen.inline).toEqual([[6, expect.stringMatching(/^[\d.]+ .s ±[\d.]+%/)]])
    expect(seen.output).toMatch(/Set: construct(?: {2}⚠ noisy)?\n +mean .*\n.*█/)
  })

  test("the root config's plugin reaches the extension through projects", async () => {
    const inPackage = Object.fromEntries(
      Object.entries(FILES).map(([name, text]) => [name === 'editor.js' ? name : `packages/a/${name}`, text]),
    )
    const project = projectWith(host, {
      ...inPackage,
      'vitest.config.js': config(QUICK, `test: { projects: ['packages/*'] }`),
    })
    const seen = await asEditor(project, 'tagged')
    expect([seen.tree, seen.results]).toEqual([TREE, [['tagged', 'passed', null]]])
  })

  test('vitest list shows them, and ide: false hides them', async () => {
    const project = projectWith(host, { ...FILES, 'vitest.config.js': config(QUICK) })
    expect((await project.vitest(['list'])).stdout).toMatch(
      /a_benchmark.ts > Set > construct\n[\s\S]*a_benchmark.ts > tagged\n/,
    )
    project.write({ 'vitest.config.js': config('ide: false') })
    expect((await project.vitest(['list'])).stdout).toBe('a.test.ts > ordinary\n')
    expect((await asEditor(project)).files).toEqual(['a.test.ts'])
  })
})
