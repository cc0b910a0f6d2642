import type { CompletedBenchmark } from '../src/results/model.ts'
import { casesOf } from './cases/chain.ts'
import { LIBRARIES, type Suite } from './cases/libraries.ts'
import { atLeast, atMost, digits, inTurn, mean, median, outOf, percent, type Row, row } from './figures.ts'
import { type Host, inNode, measure, mitata, underLoad } from './tools.ts'

const LOADED = ['validation', 'dates']

const isAsync = (body: string) => body.startsWith('async')

export const declarationsOf = (bodies: [string, string][]): string =>
  bodies
    .map(([name, body]) => `${isAsync(body) ? 'asyncBenchmark' : 'benchmark'}(${JSON.stringify(name)}, ${body})`)
    .join('\n')

async function ourRun(host: Host, suites: Suite[], reversed = false): Promise<CompletedBenchmark[]> {
  const results = await inTurn(suites, ({ top, bodies }) => {
    const entries = Object.entries(bodies)
    return measure(host, `${top}\ngroup('all', () => {${declarationsOf(reversed ? entries.toReversed() : entries)}})`)
  })
  return results.flatMap((inFile) => (reversed ? inFile.toReversed() : inFile))
}

/** Node 24 takes two seconds to find the files of all of date-fns, so the reference imports only those that it uses. */
const narrowed = (top: string) =>
  top.replace(/import \{ (.*) \} from 'date-fns'/, (_, names: string) =>
    names
      .split(', ')
      .map((name) => `import { ${name} } from 'date-fns/${name}'`)
      .join('\n'),
  )

/** One body alone in plain Node, in a loop by hand: 0.6 s of warm-up, then the median of 25 batches of 10 ms. */
function alone(host: Host, top: string, body: string): Promise<number> {
  const [async, wait] = isAsync(body) ? ['async', 'await'] : ['', '']
  return inNode(
    host,
    `${narrowed(top)}
    const body = ${body}
    ${async} function loop(calls) { let last; for (let call = 0; call < calls; call++) last = ${wait} body(); return last }
    async function time(calls) { const start = performance.now(); globalThis.kept = await loop(calls); return ((performance.now() - start) * 1e6) / calls }
    let [calls, least] = [1, Infinity]
    for (const end = performance.now() + 600; performance.now() < end; ) calls = Math.min(2 * calls, Math.ceil(5e5 / (least = Math.min(least, await time(calls)))))
    const times = []
    while (times.length < 25) times.push(await time(20 * calls))
    process.getBuiltinModule('node:fs').writeFileSync('results.json', String(times.sort((a, b) => a - b)[12]))`,
  )
}

/** A machine has slow spells, so the reference's processes run before, between and after the others. */
async function underEveryTool(host: Host, suite: Suite) {
  const { top, bodies } = suite
  const reference = () => inTurn(Object.values(bodies), (body) => alone(host, top, body))
  const makers = Object.fromEntries(Object.entries(bodies).map(([name, body]) => [name, `() => ${body}`]))
  const before = await reference()
  const forwards = await ourRun(host, [suite])
  const between = await reference()
  const backwards = await ourRun(host, [suite], true)
  const peer = Object.values(await mitata(host, `${top}\n${casesOf(makers)}`))
  return { runs: [forwards, backwards], references: [before, between, await reference()], peer }
}

const factor = (a: number, b: number) => Math.max(a / b, b / a)

const holds = (runs: CompletedBenchmark[][]) =>
  runs.flatMap((run, which) =>
    run.map(({ interval }, index) => {
      const { median } = runs[1 - which][index].stats
      return !!interval && interval.low <= median && median <= interval.high
    }),
  )

/** Real libraries on default settings, in both orders, against each body alone in plain Node. */
export async function libraries(host: Host): Promise<Row[]> {
  const files = await inTurn(Object.values(LIBRARIES), (suite) => underEveryTool(host, suite))
  const runs = [0, 1].map((order) => files.flatMap((file) => file.runs[order]))
  const references = [0, 1, 2].map((round) => files.flatMap((file) => file.references[round]))
  const reference = references[0].map((_, index) => median(references.map((round) => round[index])))
  const peer = files.flatMap((file) => file.peer)
  const some = LOADED.map((name) => LIBRARIES[name])
  const loaded = await underLoad(() => inTurn([false, true], (reversed) => ourRun(host, some, reversed)))

  const scored = runs.flatMap((run) =>
    run.map((result, index) => ({ ...result, off: factor(result.stats.median, reference[index]) })),
  )
  const silent = scored.filter(({ off, warnings }) => off > 1.35 && warnings.length === 0)
  const flips = runs[0].filter(
    ({ rank }, index) => rank?.verdict === 'fastest' && runs[1][index].rank?.verdict === 'slower',
  )
  const width = median(
    scored.map(({ interval, stats }) => (interval ? (interval.high - interval.low) / 2 / stats.median : 1)),
  )
  const flagged = scored.map(({ warnings }) => warnings.length > 0)
  const seconds = [mean(scored.map(({ durationMs = 0 }) => durationMs / 1000)), mean(peer.map((one) => one.seconds))]
  for (const { name, off, warnings } of scored.filter((one) => one.off > 1.15 || one.warnings.length > 0))
    console.error(`${host.name}: ${name} is ${off.toFixed(2)} times off ${warnings.map(({ code }) => code)}`)
  return [
    atLeast(
      'Scores within 15% of the reference',
      scored.map(({ off }) => off <= 1.15),
      0.95,
    ),
    row('The same for mitata', outOf(peer.map(({ ns }, index) => factor(ns, reference[index]) <= 1.15))),
    row(
      "The same for the reference's first process, against its last",
      outOf(references[0].map((ns, index) => factor(ns, references[2][index]) <= 1.15)),
    ),
    atMost('More than 1.35 times off, with no warning', silent.length, 0),
    row(
      'The worst score; the worst of mitata',
      [scored.map(({ off }) => off), peer.map(({ ns }, index) => factor(ns, reference[index]))]
        .map((offs) => `${Math.max(...offs).toFixed(2)}×`)
        .join('; '),
    ),
    atLeast("The interval holds a rerun's median", holds(runs), 0.8),
    atLeast('The same beside a bursty load', holds(loaded), 0.7),
    row('Median width of the interval', `±${percent(width)}`, 'at most ±10%', width <= 0.1),
    atMost('Winners that flip with the order', flips.length, 0),
    row('Scores with a warning', outOf(flagged), 'at most 5%', flagged.filter(Boolean).length <= 0.05 * flagged.length),
    row("Seconds per benchmark; mitata's", seconds.map(digits).join('; ')),
    atMost("Time over mitata's", seconds[0] / seconds[1], 1.5),
  ]
}
