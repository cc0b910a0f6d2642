import type { BenchmarkResult } from '../src/results/model.ts'
import { MISTAKES, type Mistake, SHARED } from './cases/mistakes.ts'
import { atLeast, inTurn, outOf, type Row, row, share } from './figures.ts'
import { declarationsOf } from './libraries.ts'
import { benchNodeWarnings, type Host, IMPORTS, inProject, jsonConfig, mitata, succeed } from './tools.ts'

/** A score this near its twin's is the true one. */
const TRUE_WITHIN = 1.25

function ourRun(host: Host, { top = '', wrong, twin }: Mistake): Promise<BenchmarkResult[]> {
  const text = `${IMPORTS}${SHARED}\n${top}\n${declarationsOf(Object.entries({ wrong, twin }))}`
  return inProject(host, { 'vitest.config.js': jsonConfig(), 'a_benchmark.js': text }, async (project) => {
    await succeed(project.command(['report', '.']), [0, 2])
    return project.json().benchmarks
  })
}

function isCaught({ kind }: Mistake, [wrong, twin]: BenchmarkResult[]): boolean {
  if (wrong.status !== 'completed') return wrong.status === 'failed' && /rejected/.test(wrong.error.message)
  if (wrong.warnings.some(({ code }) => code === kind)) return true
  const ratio = twin.status === 'completed' ? wrong.stats.median / twin.stats.median : 0
  return kind === 'shared-input' && ratio < TRUE_WITHIN && ratio > 1 / TRUE_WITHIN
}

/** The peers look for deleted work alone. They get the bodies that they can run: no options, no floods, no packages. */
function forPeers(): [source: string, count: number] {
  const plain = Object.entries(MISTAKES).filter(
    ([, { kind, wrong }]) => kind === 'lazy-result' || (kind === 'rare-cost' && !wrong.startsWith('async')),
  )
  const cases = plain.map(([name, { top = '', wrong }]) => `${JSON.stringify(name)}() { ${top}; return ${wrong} }`)
  return [`${SHARED}\nconst cases = { ${cases.join(',\n')} }`, plain.length]
}

/** Benchmarks that steadily measure the wrong thing. */
export async function mistakes(host: Host): Promise<Row[]> {
  const outcomes = await inTurn(Object.entries(MISTAKES), async ([name, mistake]) => {
    const results = await ourRun(host, mistake)
    const [, twin] = results
    const outcome = {
      caught: isCaught(mistake, results),
      wronged: twin.status !== 'completed' || twin.warnings.some(({ code }) => code !== 'noisy'),
    }
    const shown = results.map((one) =>
      one.status === 'completed' ? [one.stats.median, one.warnings.map(({ code }) => code)] : one,
    )
    if (!outcome.caught || outcome.wronged) console.error(`${host.name}: ${name}: ${JSON.stringify(shown)}`)
    return outcome
  })
  const [source, count] = forPeers()
  const peers = await inTurn([mitata, benchNodeWarnings], (tool) => tool(host, source))
  const flagged = peers.map((scores) => `${Object.values(scores).filter((score) => score.flagged).length} of ${count}`)
  const wronged = outcomes.map((outcome) => outcome.wronged)
  return [
    atLeast(
      'Mistakes named, or truly scored',
      outcomes.map(({ caught }) => caught),
      0.95,
    ),
    row('Those that the peers can run, flagged by mitata; by bench-node', flagged.join('; ')),
    row('Sound twins blamed', outOf(wronged), 'at most 2%', share(wronged) <= 0.02),
  ]
}
