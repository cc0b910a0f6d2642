import { chain, chainStatements, WORK } from './cases/chain.ts'
import { atLeast, digits, inTurn, median, type Row, repeat, row } from './figures.ts'
import { byHand, type Host, measure, underLoad } from './tools.ts'

async function allocation(host: Host): Promise<Row[]> {
  const text = `let n = 0
    benchmark('object', () => ({ a: n++ & 7, b: 1 }))
    benchmark('array', () => new Array(32))
    const numbers = Array.from({ length: 1000 }, (_, index) => index + 0.5)
    benchmark('numbers', () => numbers.slice())
    benchmark('nothing', (${chain(4)})())`
  const results = await measure(host, text, { options: 'memory: true, forks: 1' })
  const [object, array, numbers, nothing] = results.map(({ memory }) => memory?.bytesPerCall ?? Number.NaN)
  return [
    row(
      'Bytes for a returned object; for `new Array(32)`',
      `${object}; ${array}`,
      'still allocated',
      object > 0 && array >= 256,
    ),
    row(
      'Bytes for a copy of 1,000 numbers (8,048)',
      digits(numbers),
      'within 10%',
      Math.abs(numbers / 8048 - 1) <= 0.1,
    ),
    row('Bytes for a body that allocates nothing', String(nothing), '0', nothing === 0),
  ]
}

/** Groups of two identical bodies and one with 15% more work. */
async function tiesWhile(state: string, host: Host, trials: number): Promise<Row[]> {
  const members = (work: (percent: number) => string) =>
    [100, 100, 115].map((size) => `benchmark('${size}', (${work(size)})())`)
  const text = Object.values(WORK).map((work, index) => `group('${index}', () => { ${members(work).join('\n')} })`)
  const results = (await repeat(trials, () => measure(host, text.join('\n')))).flat()
  for (const { group, name, rank, turnCosts, rematchCosts = turnCosts } of results)
    console.error(group, name, rank?.verdict, rank?.ratio, rematchCosts?.map(Math.round).join(' '))
  const verdicts = (place: number) => results.filter((_, index) => index % 3 === place).map(({ rank }) => rank?.verdict)
  return [
    atLeast(
      `Identical bodies tie, ${state}`,
      verdicts(0).map((verdict, index) => verdict === 'tie' && verdicts(1)[index] === 'tie'),
      0.95,
    ),
    atLeast(
      `A true 1.15 times is named slower, ${state}`,
      verdicts(2).map((verdict) => verdict === 'slower'),
      0.95,
    ),
  ]
}

export const ties = async (host: Host, trials: number): Promise<Row[]> => [
  ...(await tiesWhile('without the load', host, trials)),
  ...(await underLoad(() => tiesWhile('beside the load', host, trials))),
]

async function plateau(host: Host): Promise<Row[]> {
  const hand = await byHand(host, 'let s = 1', chainStatements(64))
  const [{ forks = [] }] = await measure(host, `benchmark('b', (${chain(64)})(), { forks: 30 })`)
  const worst = Math.max(...forks) / hand
  return [
    row('The chain of 64 in the slowest of 30 processes, over by hand', worst.toFixed(2), 'under 1.5', worst < 1.5),
  ]
}

async function slowInput(host: Host, trials: number): Promise<Row[]> {
  const text = `const input = () => { for (const end = performance.now() + 1; performance.now() < end; ); return 1 }
    benchmark('alone', (${chain(80)})())
    benchmark('fed', (${chain(80)})(), { input })`
  const runs = await repeat(trials, () => measure(host, text))
  const ratio = median(runs.map(([alone, fed]) => fed.stats.median / alone.stats.median))
  return [
    row('A 90 ns body after a 1 ms `input`, over alone', ratio.toFixed(2), 'within 20%', Math.abs(ratio - 1) <= 0.2),
  ]
}

async function shapes(host: Host): Promise<Row[]> {
  const shared = `const total = (points) => { let sum = 0; for (let i = 0; i < points.length; i++) sum += points[i].x; return sum }
    const points = (shapes) => Array.from({ length: 256 }, (_, i) => ({ ['field' + (i % shapes)]: 0, x: i }))
    const [one, eight] = [points(1), points(8)]
    benchmark('A', () => total(one)); benchmark('B', () => total(eight)); benchmark('A again', () => total(one))`
  const [fresh, inPlace] = await inTurn(['', 'forks: 0'], async (options) => {
    const [first, , again] = await measure(host, shared, { options })
    return again.stats.median / first.stats.median
  })
  const label = 'One shape after eight, over before them; with `forks: 0`'
  return [row(label, `${fresh.toFixed(2)}; ${inPlace.toFixed(2)}`, 'within 10%', Math.abs(fresh - 1) <= 0.1)]
}

/** The ways in which micro-benchmarks are known to lie. */
export const traps = async (host: Host, trials: number): Promise<Row[]> =>
  (await inTurn([allocation, plateau, slowInput, shapes], (rows) => rows(host, trials))).flat()
