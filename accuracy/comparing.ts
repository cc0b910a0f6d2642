import { execFileSync } from 'node:child_process'
import { casesOf, WORK } from './cases/chain.ts'
import { atLeast, atMost, mean, type Row, repeat } from './figures.ts'
import { type Host, IMPORTS, inProject, succeed } from './tools.ts'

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

/** `compare` with a git ref. */
export function comparing(host: Host, trials: number): Promise<Row[]> {
  const files = {
    'work.js': `export ${workAt(100, 100)}`,
    'a_benchmark.js': `${IMPORTS}import { cases } from './work.js'\nfor (const [name, make] of Object.entries(cases)) benchmark(name, make())`,
  }
  return inProject(host, files, async (project) => {
    commit(project)
    project.write({ 'work.js': `export ${workAt(115, 103)}` })
    const results = (await repeat(trials, () => ourTrial(project))).flat()
    const slower = (prefix: string) =>
      results.filter(({ name }) => name.startsWith(prefix)).map(({ verdict }) => verdict === 'slower')
    return [
      atMost('Unchanged code called slower', slower('unchanged').filter(Boolean).length, 0),
      atLeast('A 15% slowdown caught', slower('large'), 0.95),
      atLeast('A 3% slowdown caught, `--threshold=1`', slower('small'), 0.9),
      atMost('Mean seconds per benchmark', mean(results.map(({ seconds }) => seconds)), 5),
    ]
  })
}
