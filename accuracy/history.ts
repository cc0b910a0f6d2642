import type { Project } from '../scripts/project.js'
import type { History } from '../src/results/model.ts'
import { chainStatements } from './cases/chain.ts'
import { commit, gitIn } from './comparing.ts'
import { atLeast, digits, median, type Row, repeat, row } from './figures.ts'
import { type Host, IMPORTS, inProject, succeed } from './tools.ts'

const COMMITS = 200
const FACTORS = [1.1, 1.25, 1 / 1.12]

/** Every commit changes the module that the benchmark loads, so none can be passed over unmeasured. */
const version = (number: number, steps: number) => ({
  'work.js': `export const version = ${number}\nlet s = 1\nexport function work() { ${chainStatements(Math.round(steps))}; return x }`,
})

/** Commits the versions, and gives the hashes of those that change the cost. Each trial has them in other places. */
function plant(project: Project, trial: number): string[] {
  const git = gitIn(project)
  const places = FACTORS.map((_, index) => 10 + 60 * index + ((23 * trial + 17 * index) % 50))
  const planted = []
  let steps = 1000
  for (let number = 1; number <= COMMITS; number++) {
    steps *= FACTORS[places.indexOf(number)] ?? 1
    project.write(version(number, steps))
    git('commit', '--all', `--message=version ${number}`)
    if (places.includes(number)) planted.push(git('rev-parse', 'HEAD'))
  }
  return planted
}

/** `history` on 200 commits, with steps of +10%, +25% and -11%. */
export async function history(host: Host, trials: number): Promise<Row[]> {
  const files = {
    ...version(0, 1000),
    'benchmark/a_benchmark.js': `${IMPORTS}import { work } from '../work.js'\nbenchmark('work', () => work())`,
  }
  const runs = await repeat(trials, (trial) =>
    inProject(host, files, async (project) => {
      commit(project)
      const planted = plant(project, trial)
      const { ms } = await succeed(project.command(['history', `HEAD~${COMMITS}..HEAD`, '--json=results.json']))
      const [{ steps, points }] = (project.json().history as History).benchmarks
      return { isRight: steps.map((step) => step.commit).join() === planted.join(), measured: points.length, ms }
    }),
  )
  const most = Math.max(...runs.map(({ measured }) => measured))
  return [
    atLeast(
      'Runs that name all three steps, and no other',
      runs.map(({ isRight }) => isRight),
      0.9,
    ),
    row('The most commits measured in a run', String(most), 'at most 40', most <= 40),
    row('Seconds for a run', digits(median(runs.map(({ ms }) => ms / 1000)))),
  ]
}
