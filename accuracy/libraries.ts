import { fileURLToPath } from 'node:url'
import { savedChange } from '../src/compare/saved-change.ts'
import type { CompletedBenchmark } from '../src/results/model.ts'
import { casesOf } from './cases/chain.ts'
import { LIBRARIES, type Suite } from './cases/libraries.ts'
import {
  atLeast,
  atMost,
  digits,
  inTurn,
  mean,
  median,
  outOf,
  percent,
  type Row,
  repeat,
  row,
  share,
} from './figures.ts'
import { type Host, inNode, measure, mitata, type Scores, underLoad } from './tools.ts'

const LOADED = ['validation', 'dates']

const isAsync = (body: string) => body.startsWith('async')

export const declarationsOf = (bodies: [string, string][]): string =>
  bodies
    .map(([name, body]) => `${isAsync(body) ? 'asyncBenchmark' : 'benchmark'}(${JSON.stringify(name)}, ${body})`)
    .join('\n')

async function ourRun(host: Host, { top, bodies }: Suite, reversed: boolean, env = {}): Promise<CompletedBenchmark[]> {
  const inOrder = <T>(items: T[]) => (reversed ? items.toReversed() : items)
  return inOrder(
    await measure(host, `${top}\ngroup('all', () => {${declarationsOf(inOrder(Object.entries(bodies)))}})`, { env }),
  )
}

/** Node 24 takes two seconds to find the files of all of date-fns, so the reference imports only those that it uses. */
const narrowed = (top: string) =>
  top.replace(/import \{ (.*) \} from 'date-fns'/, (_, names: string) =>
    names
      .split(', ')
      .map((name) => `import { ${name} } from 'date-fns/${name}'`)
      .join('\n'),
  )

/** A batch of the reference: nanoseconds a call, and the slower of the two controls around it. */
export type Batch = [ns: number, control: number]

/**
 * One body alone in plain Node, in a loop by hand: 0.6 s of warm-up, then 0.4 s of batches of 10 ms. The control, a
 * `JSON.parse` between batches, slows down with the machine, and shares no code with the product's probe.
 */
function alone(host: Host, top: string, body: string): Promise<Batch[]> {
  const [async, wait] = isAsync(body) ? ['async', 'await'] : ['', '']
  return inNode(
    host,
    `${narrowed(top)}
    const body = ${body}
    ${async} function loop(calls) { let last; for (let call = 0; call < calls; call++) last = ${wait} body(); return last }
    async function time(calls) { const start = performance.now(); globalThis.kept = await loop(calls); return ((performance.now() - start) * 1e6) / calls }
    const controlText = JSON.stringify(Array.from({ length: 2000 }, (_, i) => i))
    const parseOnce = () => { const start = performance.now(); JSON.parse(controlText); return performance.now() - start }
    const control = () => Math.min(parseOnce(), parseOnce(), parseOnce())
    let [calls, least] = [1, Infinity]
    for (const end = performance.now() + 600; performance.now() < end; ) calls = Math.min(2 * calls, Math.ceil(5e5 / (least = Math.min(least, await time(calls)))))
    const batches = []
    while (batches.length < 40) { const before = control(); batches.push([await time(20 * calls), Math.max(before, control())]) }
    process.getBuiltinModule('node:fs').writeFileSync('results.json', JSON.stringify(batches))`,
  )
}

export interface Trial {
  ours: CompletedBenchmark[]
  peer: Scores
  reference: Record<string, Batch[]>
}

/** The whole corpus under this plugin and mitata, file by file, and the reference for a third of it. */
export async function trial(host: Host, index: number): Promise<Trial> {
  const all: Trial = { ours: [], peer: {}, reference: {} }
  for (const suite of Object.values(LIBRARIES)) {
    const bodies = Object.entries(suite.bodies)
    const makers = Object.fromEntries(bodies.map(([name, body]) => [name, `() => ${body}`]))
    all.ours.push(...(await ourRun(host, suite, index % 2 === 1)))
    Object.assign(all.peer, await mitata(host, `${narrowed(suite.top)}\n${casesOf(makers)}`))
    for (const [name, body] of bodies.filter((_, place) => (place + index) % 3 === 0))
      all.reference[name] = await alone(host, suite.top, body)
  }
  return all
}

const AS_ON_MACOS = {
  NODE_OPTIONS: `--require ${JSON.stringify(fileURLToPath(new URL('no-scheduler-figures.cjs', import.meta.url)))}`,
}

const loadedRun = async (host: Host, env = {}): Promise<CompletedBenchmark[]> =>
  (await underLoad(() => inTurn(LOADED, (name) => ourRun(host, LIBRARIES[name], false, env)))).flat()

/** Each body's median over the batches whose control was near its quickest. The clock rate moves it less than a shared core does. */
export function undisturbed(references: Trial['reference'][]): (name: string) => number | undefined {
  const controls = references.flatMap((reference) => Object.values(reference).flat()).map(([, control]) => control)
  const limit = 1.25 * controls.sort((a, b) => a - b)[Math.floor(controls.length / 20)]
  return (name) => {
    const undisturbed = references
      .flatMap((reference) => reference[name] ?? [])
      .filter(([, control]) => control < limit)
    return undisturbed.length >= 5 ? median(undisturbed.map(([ns]) => ns)) : undefined
  }
}

const factor = (a: number, b: number) => Math.max(a / b, b / a)

const isBlamed = ({ warnings }: CompletedBenchmark) => warnings.some(({ code }) => code !== 'noisy')

function rowsOf(trials: Trial[], loaded: CompletedBenchmark[], withoutFigures: CompletedBenchmark[]): Row[] {
  const runPairs = trials.flatMap((one, index) => trials.slice(index + 1).map((other) => [one, other]))
  const pairs = runPairs.flatMap(([one, other]) => one.ours.map((score, index) => [score, other.ours[index]]))
  const scores = trials.flatMap(({ ours }) => ours)
  const referenceOf = undisturbed(trials.map(({ reference }) => reference))
  const over = (name: string, ns: number) => ns / (referenceOf(name) ?? Number.NaN)
  const judged = [...scores, ...loaded, ...withoutFigures].filter(({ name }) => referenceOf(name))
  const silent = judged.filter(({ name, stats, warnings }) => over(name, stats.median) > 1.35 && warnings.length === 0)
  const peerOvers = trials.flatMap(({ peer }) => Object.entries(peer).map(([name, { ns }]) => over(name, ns)))
  const holds = trials.slice(1).flatMap(({ ours }, run) =>
    ours.map(({ stats }, index) => {
      const { interval } = trials[run].ours[index]
      return !!interval && interval.low <= stats.median && stats.median <= interval.high
    }),
  )
  const width = median(
    scores.map(({ interval, stats }) => (interval ? (interval.high - interval.low) / 2 / stats.median : 1)),
  )
  const undisturbedScore = (name: string) =>
    median(scores.filter((one) => one.name === name).map(({ stats }) => stats.median))
  const alarms = runPairs.map(([one, other]) =>
    one.ours.some((before, index) => {
      const { verdict } = savedChange(other.ours[index], before, true, { threshold: 5, compared: one.ours.length })
      return verdict === 'slower' || verdict === 'faster'
    }),
  )
  const seconds = trials.map(({ ours, peer }) => [
    mean(ours.map(({ durationMs = 0 }) => durationMs / 1000)),
    mean(Object.values(peer).map((one) => one.seconds)),
  ])
  const blamed = [...scores, ...loaded].map(isBlamed)
  for (const { name, stats, forks } of silent)
    console.error(
      `${name} is ${digits(over(name, stats.median))} times too high, with no warning: ${forks?.join(', ')}`,
    )
  for (const { name, warnings } of [...scores, ...loaded, ...withoutFigures].filter(isBlamed))
    console.error(name, warnings[0]?.code)
  return [
    atLeast(
      "Two runs' cycles within 5%",
      pairs.map(([a, b]) => factor(a.cycles ?? 0, b.cycles ?? 0) <= 1.05),
      0.9,
    ),
    atLeast(
      "Two runs' times within 15%",
      pairs.map(([a, b]) => factor(a.stats.median, b.stats.median) <= 1.15),
      0.85,
    ),
    row(
      'The same for mitata',
      outOf(
        runPairs.flatMap(([a, b]) =>
          Object.keys(a.peer).map((name) => factor(a.peer[name].ns, b.peer[name].ns) <= 1.15),
        ),
      ),
    ),
    row(
      'Over 1.35 times the undisturbed time, with no warning, with or without the load',
      `${silent.length} of ${judged.length}`,
      'none',
      silent.length === 0,
    ),
    row('The same for mitata ', outOf(peerOvers.filter(Number.isFinite).map((ratio) => ratio > 1.35))),
    atLeast("The interval holds the next run's median", holds, 0.8),
    row('Median width of the interval', `±${percent(width)}`, 'at most ±5%', width <= 0.05),
    row(
      'Scores with a warning that blames the benchmark, with or without the load',
      outOf(blamed),
      'at most 2%',
      share(blamed) <= 0.02,
    ),
    row(
      "The same under load, without Linux's figures",
      outOf(withoutFigures.map(isBlamed)),
      'at most 2%',
      share(withoutFigures.map(isBlamed)) <= 0.02,
    ),
    row(
      'Scores with `noisy`, without the load',
      outOf(scores.map(({ warnings }) => warnings.some(({ code }) => code === 'noisy'))),
    ),
    atLeast(
      'Beside the load, within 20% of the undisturbed score',
      loaded.map(({ name, stats }) => factor(stats.median, undisturbedScore(name)) <= 1.2),
      0.9,
    ),
    row('Runs with a false alarm against another, saved', outOf(alarms), 'at most 1 in 20', share(alarms) <= 0.05),
    row(
      "Seconds per benchmark; mitata's",
      [0, 1].map((tool) => digits(median(seconds.map((both) => both[tool])))).join('; '),
    ),
    atMost("Time over mitata's, in the median run", median(seconds.map(([own, peer]) => own / peer)), 1.5),
  ]
}

/** Real libraries on default settings, judged first by how two runs agree. Every other run is in reverse order. */
export const libraries = async (host: Host, trials: number): Promise<Row[]> =>
  rowsOf(
    await repeat(Math.max(2, trials), (index) => trial(host, index)),
    await loadedRun(host),
    await loadedRun(host, AS_ON_MACOS),
  )
