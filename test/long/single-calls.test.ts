import { expect, test } from 'vitest'
import { config, projectWith, vitest5 } from '../helpers.ts'

test("the percentiles that Vitest's fixture hands out are of single calls", async () => {
  const project = projectWith(vitest5, {
    'vitest.config.js': config('provider: true, warmUpDuration: 20, sampleSize: { outer: 10, inner: 400 }'),
    'a.bench.ts': `import { test } from 'vitest'; let calls = 0
      test('t', async ({ bench }) => {
        const { latency } = await bench('b', () => {
          if (++calls % 40 === 0) for (const end = performance.now() + 0.4; performance.now() < end; );
        }).run()
        console.log('saw', JSON.stringify([latency.p75 < latency.mean / 2, latency.p99 > 0.3, latency.max >= latency.p99]))
      })`,
  })
  expect((await project.bench()).output).toContain('saw [true,true,true]')
})
