import { describe, expect, test } from 'vitest'
import { codesOf, hosts, named, projectWith, statuses } from '../helpers.ts'
import { inBrowser, PACKAGES } from './chromium.ts'

describe.each(hosts)('$name', (host) => {
  test('the same files run in Chromium, in batches that suit its clock', async () => {
    const project = projectWith(
      host,
      {
        'vitest.config.js': inBrowser('forks: 0'),
        'step.ts': 'export const step = (x: number) => (Math.imul(x, 1664525) + 1013904223) | 0',
        'a_benchmark.ts': `
          import { step } from './step.ts'
          let s = 1
          group('G', () => {
            benchmark('chain', () => { for (let i = 0; i < 64; i++) s = step(s); return s })
            benchmark('element', () => document.createElement('p'))
            benchmark('bad', () => { throw new Error('boom') })
          })
          asyncBenchmark('sort', async (list) => list.sort(), { input: () => [3, 1, 2] })
          /** @benchmark */
          function empty() {}`,
      },
      PACKAGES,
    )
    const { code, stdout, output } = await project.bench()
    expect([code, stdout], output).toEqual([
      1,
      expect.stringMatching(/G: chain(?: {2}⚠ noisy)?\n +mean [\s\S]*Completed benchmarks: 4/),
    ])
    const results = project.json()
    expect(statuses(results)).toEqual({
      'G chain': 'completed',
      'G element': 'completed',
      'G bad': 'failed',
      sort: 'completed',
      empty: 'completed',
    })
    expect(results.environment.browser).toContain('Chrome')
    expect(named(results, 'bad').error.place).toMatch(/^a_benchmark.ts:7:/)
    expect(codesOf(named(results, 'chain'))).not.toContain('coarse-clock')
    expect(named(results, 'chain').sampleSize.inner).toBeGreaterThan(10_000)
  })

  test("the project's own bench files still run, in the same page too", async () => {
    const own = {
      4: `import { bench } from 'vitest'; bench('own work', () => {}, { time: 1, warmupTime: 1 })`,
      5: `import { test } from 'vitest'; test('own work', ({ bench }) => bench('work', () => {}).run({ time: 1, warmupTime: 1 }))`,
    }[host.major]
    const files = {
      'vitest.config.js': inBrowser('warmUpDuration: 10'),
      'a_benchmark.ts': `benchmark('a', () => [1]) // ${'The largest file runs first. '.repeat(20)}`,
      'own.bench.ts': own,
      'z_benchmark.ts': `benchmark('z', () => [1])`,
    }
    const project = projectWith(host, files, PACKAGES)
    const { code, output } = await project.bench(['--no-isolate'])
    expect([code, output], output).toEqual([0, expect.stringMatching(/work .*\d/)])
    expect(statuses(project.json())).toEqual({ a: 'completed', z: 'completed' })
  })

  // `view` shares the state of `core`. Bundled apart, each has a copy of its own.
  const SHARED_STATE = {
    'node_modules/core/package.json': '{ "name": "core", "main": "index.js" }',
    'node_modules/core/index.js': 'exports.state = {}',
    'node_modules/view/package.json': '{ "name": "view", "main": "index.js" }',
    'node_modules/view/index.js': `exports.state = require('core').state`,
    'vitest.config.js': inBrowser('warmUpDuration: 10'),
  }

  test("with an empty cache, a benchmark's packages are bundled before it runs", async () => {
    const benchmarks = `import core from 'core'; import view from 'view'
      benchmark('b', () => [1], { setup() { if (core.state !== view.state) throw new Error('two copies') } })`
    const project = projectWith(host, { ...SHARED_STATE, 'a_benchmark.js': benchmarks }, PACKAGES)
    const { code, output } = await project.bench()
    expect([code, statuses(project.json())], output).toEqual([0, { b: 'completed' }])
    expect(output).not.toMatch(/optimized|reloaded/)
  })

  test('if Vite bundles again in mid-run, only a page that has loaded afterwards gives a score', async () => {
    // Vite's scan does not follow an import of a variable.
    const benchmarks = (forks) => `import core from 'core'; const late = '/late.js'; let view
      const setup = async () => { view = (await import(/* @vite-ignore */ late)).default }
      benchmark('b', () => [view.state === core.state], { setup, forks: ${forks}, check: ([isOne]) => ${forks} === 0 || isOne })`
    const run = async (forks) => {
      const files = {
        ...SHARED_STATE,
        'late.js': `export { default } from 'view'`,
        'a_benchmark.js': benchmarks(forks),
      }
      const project = projectWith(host, files, PACKAGES)
      return { ...(await project.bench()), statuses: statuses(project.json()) }
    }
    const [inPlace, fresh] = [await run(0), await run(2)]
    expect([inPlace.code, inPlace.statuses, inPlace.output]).toEqual([
      1,
      { b: 'failed' },
      expect.stringContaining('Vite bundled the dependencies again'),
    ])
    expect([fresh.code, fresh.statuses], fresh.output).toEqual([0, { b: 'completed' }])
  })
})
