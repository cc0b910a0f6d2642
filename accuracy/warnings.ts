import { readFileSync } from 'node:fs'
import { broken, hidden, sound } from './cases/corpus.ts'
import { atLeast, inTurn, outOf, type Row, row, share } from './figures.ts'
import { benchNodeWarnings, type Host, mitata, ours } from './tools.ts'

const SOURCE = readFileSync(new URL('cases/corpus.ts', import.meta.url), 'utf8').replace(/^export /gm, '')

/** How many of the corpus's benchmarks get a warning. */
export async function warnings(host: Host): Promise<Row[]> {
  const [bad, good, unseen] = await inTurn(Object.entries({ broken, sound, hidden }), async ([kind, cases]) => {
    const tools = kind === 'hidden' ? [ours] : [ours, mitata, benchNodeWarnings]
    const runs = await inTurn(tools, (tool) => tool(host, `${SOURCE}\nconst cases = ${kind}`))
    for (const [name, { flagged }] of Object.entries(runs[0]))
      if (!flagged === (kind === 'broken')) console.error(`${host.name}: ${name}: ${flagged || 'missed'}`)
    return runs.map((scores) => Object.keys(cases).map((name) => scores[name]?.flagged))
  })
  return [
    atLeast('Broken, flagged', bad[0], 0.95),
    row('The same by mitata; by bench-node', bad.slice(1).map(outOf).join('; ')),
    row('Sound, wrongly flagged', outOf(good[0]), 'at most 5%', share(good[0]) <= 0.05),
    row('The same sound ones by mitata; by bench-node', good.slice(1).map(outOf).join('; ')),
    row('Broken in ways that nothing here sees, flagged', outOf(unseen[0])),
  ]
}
