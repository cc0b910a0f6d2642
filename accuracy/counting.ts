import type { CompletedBenchmark } from '../src/results/model.ts'
import { STEP } from './cases/chain.ts'
import { LIBRARIES } from './cases/libraries.ts'
import { atLeast, atMost, mean, outOf, type Row, row } from './figures.ts'
import { declarationsOf } from './libraries.ts'
import { type Host, IMPORTS, inProject, PRODUCTION, succeed, underLoad } from './tools.ts'

/** Counting the whole corpus four times takes half an hour, so each trial adds a third of it. */
const THIRDS = 3
const INSTRUCTIONS_PER_STEP = 6

/** The same loads and the same code, in order and at random over 64 MB. */
const CACHE_MISSES = `${IMPORTS}const size = 2 ** 24, next = new Int32Array(size)
  for (const [name, jump] of [['in order', 1], ['at random', 1664525]]) {
    let at = 0
    const setup = () => { for (let i = 0; i < size; i++) next[i] = (Math.imul(i, jump) + 1) & (size - 1) }
    benchmark(name, () => { let i = at; for (let n = 0; n < 1000; n++) i = next[i]; return (at = i) }, { setup })
  }`

/** Each body is followed by some steps of the chain, which is how work is added. */
function sources(trials: number, extraSteps: (name: string) => number, unrelated = ''): Record<string, string> {
  let place = 0
  const files = Object.entries(LIBRARIES).map(([file, { top, bodies }]) => {
    const chosen = Object.entries(bodies).filter(() => place++ % THIRDS < trials)
    const padded = chosen.map(([name, body]): [string, string] => {
      const steps = `pad(${16 + extraSteps(name)});`
      return [
        name,
        body.includes('async () => {')
          ? body.replace('{', `{ ${steps}`)
          : `${body.replace('=>', `=> { ${steps} return`)} }`,
      ]
    })
    const pad = `let padded = 1; const pad = (steps) => { let x = padded | 0; for (let i = 0, n = blackBox(steps); i < n; i++) x = ${STEP}; padded = x }`
    return padded.length > 0
      ? [[`libraries/${file}_benchmark.js`, `${IMPORTS}${top}\n${unrelated}\n${pad}\n${declarationsOf(padded)}`]]
      : []
  })
  return Object.fromEntries(files.flat())
}

const isReliable = ({ warnings }: CompletedBenchmark) => !warnings.some(({ code }) => code === 'count-unreliable')

/** `--count` on real libraries, against a saved file. */
export const counting = (host: Host, trials: number): Promise<Row[]> =>
  inProject(host, { ...sources(trials, () => 0), 'misses_benchmark.js': CACHE_MISSES }, async (project) => {
    const run = async (file: string, ...args: string[]): Promise<CompletedBenchmark[]> => {
      await succeed(project.command([...args, '--count', `--json=${file}`], PRODUCTION), [0, 4])
      return project.json(file).benchmarks
    }
    const compare = () => run('results.json', 'compare', 'saved.json', 'libraries', '--threshold=0.5', '--forks=0')
    const saved = await run('saved.json', 'report', 'libraries')
    const countOf = (name: string) => saved.find((result) => result.name === name)?.instructions ?? 0
    const loaded = await underLoad(compare)
    project.write(
      sources(trials, () => 0, 'export function unrelated(list) { return list.map(String).join() }; unrelated([1])'),
    )
    const edited = await compare()
    project.write(sources(trials, (name) => Math.ceil((0.01 * countOf(name)) / INSTRUCTIONS_PER_STEP)))
    const more = await compare()
    const [ordered, random] = await run('results.json', 'report', 'misses_benchmark.js', '--forks=1')

    const moved = ({ name, instructions = 0 }: CompletedBenchmark) => Math.abs(instructions / countOf(name) - 1)
    const isNear = (result: CompletedBenchmark) => moved(result) <= 0.002
    const silent = loaded.filter((result, index) => !isNear(result) && isReliable(result) && isReliable(saved[index]))
    const alarms = [...loaded, ...edited].map(
      ({ change }) => change?.verdict === 'slower' || change?.verdict === 'faster',
    )
    for (const [index, one] of saved.entries())
      console.error(
        host.name,
        one.name,
        one.instructions,
        [one, loaded[index]].map(isReliable),
        [loaded, edited, more].map((all) => moved(all[index]).toFixed(4)),
      )
    const ratios = [
      random.stats.median / ordered.stats.median,
      (random.instructions ?? 0) / (ordered.instructions ?? 1),
    ]
    return [
      atLeast('A rerun under load is within 0.2%', loaded.map(isNear), 0.9),
      atMost('Further off, and not flagged', silent.length, 0),
      atLeast('An unrelated edit moves the count by at most 0.2%', edited.map(isNear), 1),
      atLeast(
        '1% more work caught, `--threshold=0.5`',
        more.map(({ change }) => change?.verdict === 'slower'),
        0.95,
      ),
      row('False alarms', outOf(alarms), 'none', !alarms.includes(true)),
      atMost(
        'Seconds per benchmark, its timing included',
        mean(saved.map(({ durationMs = 0 }) => durationMs / 1000)),
        6,
      ),
      row('Loads at random over loads in order: time; count', ratios.map((ratio) => `${ratio.toFixed(2)}×`).join('; ')),
    ]
  })
