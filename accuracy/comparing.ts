import { execFileSync, fork } from 'node:child_process'
import { availableParallelism } from 'node:os'
import { casesOf, WORK } from './chain.js'
import { against, digits, inTurn, outOf, repeat, share, table } from './figures.js'
import { IMPORTS, inProject, succeed, vitestBench } from './tools.js'

const KINDS = Object.keys(WORK)
const sized = (label, percent, kinds = KINDS) =>
  Object.fromEntries(kinds.map((kind) => [`${label} ${kind}`, WORK[kind](percent)]))
const workAt = (large, small) =>
  casesOf({ ...sized('unchanged', 100), ...sized('large', large), ...sized('small', small, ['arithmetic']) })

function commit(project) {
  const git = (...args) =>
    execFileSync('git', ['-c', 'user.name=test', '-c', 'user.email=test@example.com', ...args], {
      cwd: project.root,
      stdio: 'pipe',
    })
  git('init')
  git('add', 'package.json', 'work.js')
  git('commit', '--message=before')
}

async function ourTrial(project) {
  const run = async (...args) => {
    await succeed(project.command(['compare', 'HEAD', '.', '--json=results.json', ...args]), [0, 4])
    return project.json().benchmarks.filter(({ change }) => change)
  }
  const results = [...(await run('-t', 'unchanged|large')), ...(await run('-t', 'small', '--threshold=1'))]
  return results.map(({ name, change, durationMs }) => ({ name, verdict: change.verdict, seconds: durationMs / 1000 }))
}

/** Two separate runs, whose means are held against the threshold. */
async function peerTrial(host) {
  const before = await vitestBench(host, casesOf(sized('before', 100)))
  const after = await vitestBench(host, workAt(115, 103))
  return Object.entries(after).map(([name, { ns }]) => {
    const [label, kind] = name.split(' ')
    const [ratio, limit] = [ns / before[`before ${kind}`].ns, label === 'small' ? 1.01 : 1.05]
    return { name, verdict: ratio > limit ? 'slower' : ratio < 1 / limit ? 'faster' : 'same' }
  })
}

function trialsOf(host, trials, loaded) {
  const files = {
    'work.js': `export ${workAt(100, 100)}`,
    'a_benchmark.js': `${IMPORTS}import { cases } from './work.js'\nfor (const [name, make] of Object.entries(cases)) benchmark(name, make())`,
  }
  return inProject(host, files, async (project) => {
    commit(project)
    project.write({ 'work.js': `export ${workAt(115, 103)}` })
    const loads = Array.from({ length: loaded ? availableParallelism() : 0 }, (_, seed) =>
      fork(new URL('load.js', import.meta.url), [String(seed)]),
    )
    try {
      const rounds = await repeat(trials, async () => [await ourTrial(project), await peerTrial(host)])
      return [0, 1].map((tool) => rounds.flatMap((round) => round[tool]))
    } finally {
      for (const load of loads) load.kill()
    }
  })
}

const ROWS = [
  [
    'unchanged',
    'Unchanged code called slower or faster',
    ['slower', 'faster'],
    'at most 1 in 40',
    (rate) => rate <= 1 / 40,
  ],
  ['large', 'A 15% slowdown caught', ['slower'], '19 in 20', (rate) => rate >= 19 / 20],
  [
    'small',
    'A 3% slowdown of the arithmetic caught, `--threshold=1`',
    ['slower'],
    '18 in 20',
    (rate) => rate >= 18 / 20,
  ],
]

/** `compare` with a git ref, beside two separate runs of Vitest's own bench. */
export async function comparing(host, { trials }) {
  const [[quiet, quietPeer], [bursty, burstyPeer]] = await inTurn([false, true], (loaded) =>
    trialsOf(host, trials, loaded),
  )
  const rows = ROWS.map(([prefix, label, verdicts, target, met]) => {
    const flags = [quiet, bursty, quietPeer, burstyPeer].map((results) =>
      results.filter(({ name }) => name.startsWith(prefix)).map(({ verdict }) => verdicts.includes(verdict)),
    )
    return [label, ...flags.map(outOf), against(target, met(share(flags[0])) && met(share(flags[1])))]
  })
  const seconds = [quiet, bursty].map(
    (results) => results.reduce((total, result) => total + result.seconds, 0) / results.length,
  )
  return table(
    ['', 'Quiet', 'Bursty load', "Vitest's bench, quiet", "Vitest's bench, bursty", 'Target'],
    [
      ...rows,
      ['Mean seconds per benchmark', ...seconds.map(digits), '', '', against('at most 5', Math.max(...seconds) <= 5)],
      [
        'Most seconds for one',
        ...[quiet, bursty].map((results) => digits(Math.max(...results.map((result) => result.seconds)))),
        '',
        '',
        '',
      ],
    ],
  )
}
