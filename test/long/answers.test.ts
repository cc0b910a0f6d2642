import { expect, test } from 'vitest'
import { BRIEF, codesOf, commitAll, compare, projectWith, vitest5 } from '../helpers.ts'

test('compare names a changed answer and passes, and says nothing of one that varies', async () => {
  const work = (isOld) => `let calls = ${isOld ? 0 : 5}
    export const sorted = () => [3, 1, 2]${isOld ? '.sort()' : ''}
    export const counter = () => ++calls
    export const path = () => import.meta.url
    export const stuck = () => ({ get never() { for (;;); } })`
  const project = projectWith(vitest5, {
    'vitest.config.js': BRIEF,
    'work.js': work(true),
    'benchmark/a_benchmark.js': `import * as work from '../work.js'
      for (const [name, body] of Object.entries(work)) benchmark(name, body)`,
  })
  commitAll(project)
  project.write({ 'work.js': work(false) })
  const { code, counts, output } = await compare(project, ['main', '--threshold=5000'])
  const warned = project.json().benchmarks.filter((result) => codesOf(result).includes('different-result'))
  expect([code, counts, warned.map(({ name }) => name)], output).toEqual([
    0,
    '4 same, 1 with a different result',
    ['sorted'],
  ])
  expect(output.replace(/\s+/g, ' ')).toContain('result[0] was 1, and is now 3.')
})
