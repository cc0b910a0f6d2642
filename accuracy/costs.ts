import { casesOf, chain, chainStatements } from './cases/chain.ts'
import { atMost, digits, inTurn, mean, median, type Row, repeat, row } from './figures.ts'
import { benchNode, byHand, type Host, mitata, ours, type Scores, tinybench, vitestBench } from './tools.ts'

const STEPS = [4, 16, 64, 1024]
const EMPTY = { 'empty function': '() => () => {}' }
const chains = (steps: number[]) => Object.fromEntries(steps.map((count) => [`chain of ${count}`, chain(count)]))
const SOURCE = casesOf({ ...EMPTY, ...chains(STEPS) })
/** The slower peers take up to ten seconds a benchmark. */
const SHORT_SOURCE = casesOf({ ...EMPTY, ...chains([4]) })

const secondsOf = (...runs: Scores[]) => mean(runs.flatMap((run) => Object.values(run).map(({ seconds }) => seconds)))

/** Nanoseconds for work of known cost, under every tool. */
export async function costs(host: Host, trials: number): Promise<Row[]> {
  const rounds = await repeat(trials, async () => ({
    own: await ours(host, SOURCE),
    hand: await inTurn(STEPS, (steps) => byHand(host, 'let s = 1', chainStatements(steps))),
  }))
  const inPlace = await ours(host, SOURCE, { options: 'forks: 0' })
  const peers = [
    await mitata(host, SOURCE),
    ...(await inTurn([tinybench, benchNode, vitestBench], (tool) => tool(host, SHORT_SOURCE))),
  ]
  const own = (name: string) => median(rounds.map((round) => round.own[name].ns))
  const ofPeers = (name: string) =>
    row(
      `The ${name} under mitata, tinybench, bench-node, Vitest's bench`,
      peers.map((peer) => digits(peer[name].ns)).join(', '),
    )
  const empty = own('empty function')
  return [
    row(
      'An empty function, ns',
      digits(empty),
      "1, and 1/40 of tinybench's",
      empty <= Math.min(1, peers[1]['empty function'].ns / 40),
    ),
    ...STEPS.map((steps, index) => {
      const [score, hand] = [own(`chain of ${steps}`), median(rounds.map((round) => round.hand[index]))]
      const met = Math.abs(score - hand) <= Math.max(1, 0.05 * hand)
      return row(`The chain of ${steps}, ns; by hand`, `${digits(score)}; ${digits(hand)}`, 'within 1 ns or 5%', met)
    }),
    ofPeers('empty function'),
    ofPeers('chain of 4'),
    atMost("Time over mitata's", secondsOf(...rounds.map((round) => round.own)) / secondsOf(peers[0]), 1),
    atMost('The same with `forks: 0`', secondsOf(inPlace) / secondsOf(peers[0]), 0.25),
  ]
}
