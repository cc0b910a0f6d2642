import { readFileSync } from 'node:fs'
import { broken, hidden, sound } from './corpus.js'
import { against, inTurn, outOf, repeat, share, table } from './figures.js'
import { benchNodeWarnings, mitata, ours } from './tools.js'

const SOURCE = readFileSync(new URL('corpus.js', import.meta.url), 'utf8').replace(/^export /gm, '')
const ROUNDS = 3
const ROWS = [
  ['broken', 'Broken, flagged', (flagged) => against('at least 95%', flagged >= 0.95)],
  ['sound', 'Sound, wrongly flagged', (flagged) => against('at most 5%', flagged <= 0.05)],
  ['hidden', 'Broken in ways that timings cannot show, flagged', () => ''],
]

/** How many of the corpus's benchmarks get a warning. */
export async function warnings(host) {
  const errors = []
  const rows = await inTurn(ROWS, async ([kind, label, target]) => {
    const [source, names] = [`${SOURCE}\nconst cases = ${kind}`, Object.keys({ broken, sound, hidden }[kind])]
    const flags = (scores) => names.map((name) => scores[name]?.flagged)
    const own = (await repeat(ROUNDS, () => ours(host, source))).map(flags)
    const peers = await inTurn([mitata, benchNodeWarnings], async (tool) => flags(await tool(host, source)))
    for (const [index, name] of names.entries()) {
      const wrong = own
        .map((round) => round[index])
        .filter((codes) => (kind === 'sound' ? codes : kind === 'broken' && !codes))
      if (wrong.length > 0) errors.push(`${name} (${wrong.map((codes) => codes || 'missed').join(', ')})`)
    }
    return [label, ...[own.flat(), ...peers].map(outOf), target(share(own.flat()))]
  })
  const head = ['', `This plugin, ${ROUNDS} runs`, 'mitata', 'bench-node', 'Target']
  return table(head, rows) + (errors.length > 0 ? `\n\nThis plugin erred on: ${errors.join('; ')}.` : '')
}
