import type { Growth } from '../src/results/model.ts'
import { atLeast, atMost, type Row } from './figures.ts'
import { type Host, IMPORTS, inProject, jsonConfig, succeed } from './tools.ts'

const POWERS: Record<string, number> = { '1': 0, 'log n': 0, n: 1, 'n log n': 1, 'n²': 2, 'n³': 3 }

/** Each algorithm's known growth, its sizes, and its body. `list` is shuffled and `sorted` is not. */
const ALGORITHMS: Record<string, [growth: string, sizes: number[], body: string]> = {
  'map lookup': ['1', [100, 1000, 10_000], '() => map.get(blackBox(7))'],
  'last item': ['1', [100, 1000, 10_000], '() => blackBox(list).at(-1)'],
  'binary search': [
    'log n',
    [16, 1024, 65_536],
    '() => { let [low, high] = [0, blackBox(n)]; while (low < high) { const mid = (low + high) >> 1; if (sorted[mid] < 3) low = mid + 1; else high = mid } return low }',
  ],
  sum: ['n', [100, 1000, 10_000], '() => list.reduce((a, b) => a + b)'],
  set: ['n', [100, 1000, 10_000], '() => new Set(list)'],
  'JSON.stringify': ['n', [100, 1000, 10_000], '() => JSON.stringify(list).length'],
  sort: ['n log n', [100, 1000, 10_000], '() => list.toSorted((a, b) => a - b)'],
  'unique by indexOf': ['n²', [100, 400, 1600], '() => list.filter((item, i) => list.indexOf(item) === i)'],
  inversions: [
    'n²',
    [30, 120, 480],
    '() => { let count = 0; for (let i = 0; i < n; i++) for (let j = 0; j < i; j++) count += list[j] > list[i] | 0; return count }',
  ],
  'three sum': [
    'n³',
    [10, 30, 90],
    '() => { let count = 0; for (const a of list) for (const b of list) for (const c of list) count += a + b === c | 0; return count }',
  ],
}

const TEXT = Object.entries(ALGORITHMS).map(
  ([name, [, sizes, body]]) => `group.each([${sizes}])('${name}, %i', (n) => {
    const sorted = Array.from({ length: n }, (_, i) => i), list = sorted.map((i) => (i * 7919) % n), map = new Map(list.map((i) => [i, i]))
    benchmark('${name}', ${body})
  })`,
)

/** Algorithms of known growth. `n` and `n log n` count as neighbours. */
export const growth = (host: Host): Promise<Row[]> =>
  inProject(
    host,
    { 'vitest.config.js': jsonConfig(), 'a_benchmark.js': IMPORTS + TEXT.join('\n') },
    async (project) => {
      await succeed(project.bench())
      const outcomes = (project.json().growth as Growth[]).map(({ curves: [{ name, growth }] }) => {
        const [known] = ALGORITHMS[name]
        const off = Math.abs((POWERS[growth] ?? Number(growth.slice(2))) - POWERS[known])
        const right = growth === known || (off === 0 && POWERS[known] === 1)
        if (!right) console.error(`${host.name}: ${name} was called ${growth}`)
        return { right, off }
      })
      return [
        atLeast(
          'Growth named rightly',
          outcomes.map(({ right }) => right),
          0.9,
        ),
        atMost('Called a whole power off', outcomes.filter(({ off }) => off >= 1).length, 0),
      ]
    },
  )
