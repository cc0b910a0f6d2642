import { chain, chainStatements, WORK } from './chain.js'
import { against, digits, inTurn, median, outOf, repeat, table } from './figures.js'
import { byHand, measure } from './tools.js'

async function allocation(host) {
  const text = `let n = 0
    benchmark('object', () => ({ a: n++ & 7, b: 1 }))
    benchmark('array', () => new Array(32))
    const numbers = Array.from({ length: 1000 }, (_, index) => index + 0.5)
    benchmark('numbers', () => numbers.slice())
    benchmark('nothing', (${chain(4)})())`
  const [object, array, numbers, nothing] = (await measure(host, text, { options: 'memory: true' })).map(
    ({ memory }) => memory.bytesPerCall,
  )
  return [
    [
      'A returned object, and `new Array(32)`',
      `${object} B and ${array} B a call`,
      against('still allocated', object > 0 && array >= 256),
    ],
    [
      'A copy of 1,000 numbers (8,048 B)',
      `${digits(numbers)} B a call`,
      against('within 10%', Math.abs(numbers / 8048 - 1) <= 0.1),
    ],
    ['A body that allocates nothing', `${nothing} B a call`, against('0', nothing === 0)],
  ]
}

async function ties(host) {
  const members = (work) => ['a', 'b', 'c'].map((name) => `benchmark('${name}', (${work(100)})())`).join('\n')
  return inTurn([false, true], async (interleave) => {
    const text = Object.values(WORK)
      .map((work, index) => `group('${index}', () => { ${members(work)} }, { interleave: ${interleave} })`)
      .join('\n')
    const runs = await repeat(10, () => measure(host, text))
    const tied = runs.flatMap((results) =>
      ['0', '1', '2'].map((name) => results.every(({ group, rank }) => group !== name || rank.verdict === 'tie')),
    )
    return [
      `Groups of three identical bodies${interleave ? ', interleaved' : ''}`,
      `${outOf(tied)} tie`,
      against('all', tied.every(Boolean)),
    ]
  })
}

async function plateau(host) {
  const hand = await byHand(host, 'let s = 1', chainStatements(64))
  const ratios = await repeat(
    30,
    async () => (await measure(host, `benchmark('b', (${chain(64)})())`))[0].stats.median / hand,
  )
  const worst = Math.max(...ratios)
  return [
    [
      'The chain of 64 in 30 fresh runs, over by hand',
      `median ${median(ratios).toFixed(2)}, worst ${worst.toFixed(2)}`,
      against('none on the slow plateau (1.5 or more)', worst < 1.5),
    ],
  ]
}

async function slowInput(host) {
  const text = `const input = () => { for (const end = performance.now() + 1; performance.now() < end; ); return 1 }
    benchmark('alone', (${chain(80)})())
    benchmark('fed', (${chain(80)})(), { input })`
  const runs = await repeat(5, () => measure(host, text))
  const [alone, fed] = [0, 1].map((index) => median(runs.map((results) => results[index].stats.median)))
  const seconds = median(runs.map((results) => results[1].durationMs / 1000))
  return [
    [
      `A 1 ms \`input\` before a ${digits(alone)} ns body`,
      `${digits(fed)} ns, in ${digits(seconds)} s`,
      against('within 20%, in 1.5 s', Math.abs(fed / alone - 1) <= 0.2 && seconds <= 1.5),
    ],
  ]
}

async function shapes(host) {
  const shared = `const total = (points) => { let sum = 0; for (let i = 0; i < points.length; i++) sum += points[i].x; return sum }
    const points = (shapes) => Array.from({ length: 256 }, (_, i) => ({ ['field' + (i % shapes)]: 0, x: i }))
    const [one, eight] = [points(1), points(8)]`
  const [a, b] = [`benchmark('A', () => total(one))`, `benchmark('B', () => total(eight))`]
  const ratio = async (options) => {
    const scoreOfA = async (...lines) =>
      (await measure(host, [shared, ...lines].join('\n'), { options })).find(({ name }) => name === 'A').stats.median
    return median(await repeat(7, async () => (await scoreOfA(b, a)) / (await scoreOfA(a, b))))
  }
  const [together, forked] = [await ratio(''), await ratio('forks: 3')]
  return [
    [
      'A (one shape) after B (eight), over A before B',
      `${together.toFixed(2)}; with \`forks\` ${forked.toFixed(2)}`,
      against('within 10% with `forks`', Math.abs(forked - 1) <= 0.1),
    ],
  ]
}

/** The ways in which micro-benchmarks are known to lie. */
export const traps = async (host) =>
  table(
    ['Case', 'Result', 'Target'],
    (await inTurn([allocation, ties, plateau, slowInput, shapes], (rows) => rows(host))).flat(),
  )
