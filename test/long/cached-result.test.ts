import { expect, test } from 'vitest'
import { codesOf, commitAll, compare, config, projectWith, vitest5 } from '../helpers.ts'

const SPIN = 'const spin = (x) => { for (let i = 0; i < 3e5; i++) x = (Math.imul(x, 1664525) + i) | 0; return x }'

const BEFORE = `${SPIN}; const text = JSON.stringify(Array(20_000).fill('word'))
  export const remembers = (key) => spin(key), inBuiltin = (key) => JSON.parse(text).length + key
  export const byKey = (key) => spin(key), hoists = (key) => spin(1) + key`

const AFTER = `${SPIN}; const text = JSON.stringify(Array(20_000).fill('word')), known = new Map(), constant = spin(1)
  let last, answer, parsed
  export function remembers(key) { if (key === last) return answer; last = key; return (answer = spin(key)) }
  export const inBuiltin = (key) => parsed ?? (parsed = JSON.parse(text).length + key)
  export const byKey = (key) => known.get(key) ?? known.set(key, spin(key)).get(key)
  export const hoists = (key) => constant + key`

test('a remembered answer is no win, and a hoisted constant is', async () => {
  const project = projectWith(vitest5, {
    'vitest.config.js': config('warmUpDuration: 20'),
    'work.js': BEFORE,
    'benchmark/a_benchmark.js': `import * as work from '../work.js'; let at = 0
      for (const name of ['remembers', 'inBuiltin', 'hoists']) benchmark(name, () => work[name](blackBox(7)))
      benchmark('byKey', () => work.byKey(at++ % 5))`,
  })
  commitAll(project)
  project.write({ 'work.js': AFTER })
  const { code, counts, output } = await compare(project, ['main'])
  const cached = project.json().benchmarks.filter((result) => codesOf(result).includes('cached-result'))
  expect([code, counts, cached.map(({ name }) => name)], output).toEqual([
    0,
    '1 faster, 3 with a cached result',
    ['remembers', 'inBuiltin', 'byKey'],
  ])
})
