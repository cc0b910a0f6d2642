import { casesOf, chain, chainStatements } from './chain.js'
import { against, digits, inTurn, median, repeat, table } from './figures.js'
import { benchNode, byHand, mitata, ours, tinybench, vitestBench } from './tools.js'

const STEPS = [4, 16, 64, 1024]
const ROUNDS = 5
const SOURCE = casesOf({
  'empty function': '() => () => {}',
  ...Object.fromEntries(STEPS.map((steps) => [`chain of ${steps}`, chain(steps)])),
})

/** Nanoseconds for work of known cost, under every tool. */
export async function costs(host) {
  const rounds = await repeat(ROUNDS, async () => ({
    own: await ours(host, SOURCE),
    hand: await inTurn(STEPS, (steps) => byHand(host, 'let s = 1', chainStatements(steps))),
  }))
  const peers = await inTurn([mitata, tinybench, benchNode, vitestBench], (tool) => tool(host, SOURCE))
  const own = (name) => median(rounds.map((round) => round.own[name].ns))
  const row = (name, hand, target) => [
    name,
    hand,
    ...[own(name), ...peers.map((peer) => peer[name].ns)].map(digits),
    target,
  ]
  const seconds = (...runs) => {
    const all = runs.flatMap(Object.values)
    return all.reduce((total, score) => total + score.seconds, 0) / all.length
  }
  const times = [seconds(...rounds.map((round) => round.own)), ...peers.map((peer) => seconds(peer))]
  const empty = own('empty function')
  return table(
    ['ns per call', 'By hand', 'This plugin', 'mitata', 'tinybench', 'bench-node', "Vitest's bench", 'Target'],
    [
      row(
        'empty function',
        '',
        against("1 ns, and 1/40 of tinybench's", empty <= Math.min(1, peers[1]['empty function'].ns / 40)),
      ),
      ...STEPS.map((steps, index) => {
        const [name, hand] = [`chain of ${steps}`, median(rounds.map((round) => round.hand[index]))]
        return row(
          name,
          digits(hand),
          against('within 1 ns or 5%', Math.abs(own(name) - hand) <= Math.max(1, 0.05 * hand)),
        )
      }),
      [
        'seconds per benchmark',
        '',
        ...times.map(digits),
        against("under bench-node's, half of mitata's", times[0] < times[3] && times[0] <= times[1] / 2),
      ],
    ],
  )
}
