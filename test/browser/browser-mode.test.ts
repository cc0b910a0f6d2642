import { describe, expect, test } from 'vitest'
import { codesOf, config, hosts, named, projectWith, statuses, TO_JSON } from '../helpers.ts'
import { LAUNCH } from './chromium.ts'

const inBrowser = (options) => `import { playwright } from '@vitest/browser-playwright'
  ${config(
    `${TO_JSON}, ${options}`,
    `test: { browser: { enabled: true, headless: true, screenshotFailures: false, instances: [{ browser: 'chromium' }],
      provider: playwright({ launchOptions: ${JSON.stringify(LAUNCH)} }) } }`,
  )}`

const PACKAGES = ['@vitest/browser-playwright', 'playwright']

describe.each(hosts)('$name', (host) => {
  test('the same files run in Chromium, in batches that suit its clock', async () => {
    const project = projectWith(
      host,
      {
        'vitest.config.js': inBrowser(''),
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

  test('what needs Node says so', async () => {
    const files = {
      'vitest.config.js': inBrowser('forks: 2, memory: true, warmUpDuration: 10'),
      'a_benchmark.ts': `benchmark('b', () => [1])`,
    }
    const project = projectWith(host, files, PACKAGES)
    expect((await project.bench()).stdout).toContain('warning needs-node: A browser cannot do forks or memory')
  })
})
