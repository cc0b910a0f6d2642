import { execFileSync } from 'node:child_process'
import type { Project } from '../scripts/project.js'
import type { CompletedBenchmark } from '../src/results/model.ts'
import { type Edits, HIDEABLE, NAMES, sources } from './cases/gate.ts'
import { atLeast, atMost, digits, median, outOf, type Row, repeat, row, share } from './figures.ts'
import { type Host, IMPORTS, inProject, mitata, PRODUCTION, succeed, underLoad } from './tools.ts'

export const gitIn =
  (project: Project) =>
  (...args: string[]): string =>
    execFileSync('git', ['-c', 'user.name=test', '-c', 'user.email=test@example.com', ...args], {
      cwd: project.root,
      encoding: 'utf8',
      stdio: 'pipe',
    }).trim()

export function commit(project: Project): void {
  const git = gitIn(project)
  project.write({ '.gitignore': 'node_modules\nresults.json' })
  git('init')
  git('add', '--all')
  git('commit', '--message=before')
}

/** Of each module, one function does 10% more work, and one is edited to no effect. Which they are moves with the trial. */
const editsIn =
  (trial: number): Edits =>
  (name) =>
    ({ 0: 1.1, 5: 1 })[(Number(name.at(-1)) + 3 * trial) % 10]

async function run(project: Project, ...args: string[]) {
  const { ms } = await succeed(project.command([...args, '.', '--json=results.json'], PRODUCTION), [0, 4])
  const { benchmarks, comparison } = project.json()
  const unchanged: { name: string }[] = comparison?.unchangedBenchmarks ?? []
  return { seconds: ms / 1000, results: benchmarks as CompletedBenchmark[], unchanged }
}

async function mitataSeconds(host: Host): Promise<number> {
  const start = performance.now()
  const cases = `import * as all from './index.js'; const cases = { ${NAMES.map((name) => `${name}: () => all.${name}`)} }`
  await mitata(host, cases, sources())
  return (performance.now() - start) / 1000
}

/** `compare` with a git ref, on 40 benchmarks of which 8 have changed. */
export const comparing = (host: Host, trials: number): Promise<Row[]> =>
  inProject(host, sources(), async (project) => {
    commit(project)
    const clean = await run(project, 'compare', 'HEAD')
    const report = await run(project, 'report')
    const compare = async (trial: number, ...flags: string[]) => {
      project.write(sources(editsIn(trial)))
      const { seconds, results, unchanged } = await run(project, 'compare', 'HEAD', ...flags)
      const passed = unchanged.map(({ name }) => ({ name, change: { verdict: 'same' }, durationMs: 0 }))
      const judged = [...results, ...passed].map(({ name, change, durationMs = 0 }) => ({
        name,
        ...change,
        durationMs,
        factor: editsIn(trial)(name),
      }))
      for (const { name, factor, verdict, ratio, pairs, durationMs } of judged)
        console.error(host.name, name, factor, verdict, ratio, pairs, durationMs)
      return { seconds, judged }
    }
    /** What each further benchmark adds to a run in which none has changed. */
    const secondsForUntouched = async () => {
      project.write({ ...sources(), 'index.js': `${sources()['index.js']}\n// A comment.` })
      const one = await run(project, 'compare', 'HEAD', '--changed', '-t', NAMES[0])
      const all = await run(project, 'compare', 'HEAD', '--changed')
      return (all.seconds - one.seconds) / (NAMES.length - 1)
    }
    const rounds = await repeat(trials, async (trial) => ({
      whole: await compare(trial),
      peer: await mitataSeconds(host),
      untouched: await secondsForUntouched(),
      changedOnly: await compare(trial, '--changed'),
    }))
    const [quiet, skipping] = [rounds.map(({ whole }) => whole), rounds.map(({ changedOnly }) => changedOnly)]
    const loaded = await underLoad(() => compare(trials))
    const runs = [...quiet, ...skipping, loaded]
    const alarms = runs.map(({ judged }) =>
      judged.some(({ factor = 1, verdict }) => factor === 1 && /slower|faster/.test(verdict)),
    )
    alarms.push(clean.results.some(({ change }) => change?.verdict !== 'same'))
    const rowsFor = (state: string, some: typeof runs) => {
      const withFactor = (factor?: number) =>
        some.flatMap(({ judged }) => judged.filter((one) => one.factor === factor))
      const are = (wanted: string, factor?: number) => withFactor(factor).map(({ verdict }) => verdict === wanted)
      return [
        atLeast(`Untouched benchmarks called \`same\`, ${state}`, are('same'), 1),
        atLeast(`Changed but no slower, called \`same\`, ${state}`, are('same', 1), 0.9),
        atMost(
          `Median seconds for one of those, ${state}`,
          median(withFactor(1).map(({ durationMs }) => durationMs / 1000)),
          7,
        ),
        atLeast(`A 10% slowdown caught, ${state}`, are('slower', 1.1), 1),
      ]
    }
    const overPeer = (some: typeof runs) => median(some.map(({ seconds }, trial) => seconds / rounds[trial].peer))
    return [
      ...rowsFor('quiet', [...quiet, ...skipping]),
      ...rowsFor('beside the load', [loaded]),
      row('Runs with a false `slower` or `faster`', outOf(alarms), 'at most 1 in 20', share(alarms) <= 0.05),
      atMost("Time over one run of mitata's", overPeer(quiet), 3.5),
      atMost('The same with `--changed`', overPeer(skipping), 2.5),
      atMost(
        "An untouched benchmark under `--changed`, over mitata's time for it",
        median(rounds.map(({ untouched, peer }) => untouched / (peer / NAMES.length))),
        0.3,
      ),
      atMost('`compare HEAD` on a clean tree, over `report`', clean.seconds / report.seconds, 1.2),
    ]
  })

/** What `compare` makes of slowdowns that lie in V8's own work, beside the ratio of two plain scores. */
export function hideable(host: Host): Promise<Row[]> {
  const version = (index: number) =>
    Object.fromEntries(Object.entries(HIDEABLE).map(([name, texts]) => [`${name}.js`, texts[index]]))
  const files = Object.keys(HIDEABLE).map((name) => [
    `${name}_benchmark.js`,
    `${IMPORTS}import { work } from './${name}.js'; benchmark('${name}', work)`,
  ])
  return inProject(host, { ...version(0), ...Object.fromEntries(files) }, async (project) => {
    commit(project)
    const before = await run(project, 'report')
    project.write(version(1))
    const after = await run(project, 'report')
    return (await run(project, 'compare', 'HEAD')).results.map(({ name, change }, index) =>
      row(
        `A slowdown in ${name}: the verdict; by two scores`,
        `${change?.verdict} ${digits(change?.ratio ?? 0)}; ${digits(after.results[index].stats.mean / before.results[index].stats.mean)}`,
        'slower',
        change?.verdict === 'slower',
      ),
    )
  })
}

const isSlowed = ({ name }: { name: string }) => /[05]$/.test(name)

/** The same suite against a saved run, with 20% more work in 8. */
export const saved = (host: Host, trials: number): Promise<Row[]> =>
  inProject(host, sources(), async (project) => {
    await succeed(project.command(['report', '.', '--json=saved.json'], PRODUCTION))
    project.write(sources((name) => (isSlowed({ name }) ? 1.2 : undefined)))
    const runs = await repeat(trials, async (): Promise<CompletedBenchmark[]> => {
      await succeed(project.command(['compare', 'saved.json', '.', '--json=results.json'], PRODUCTION), [0, 4])
      return project.json().benchmarks
    })
    const isAlarm = (one: CompletedBenchmark) => !isSlowed(one) && /slower|faster/.test(one.change?.verdict ?? '')
    const alarms = runs.map((run) => run.some(isAlarm))
    return [
      atLeast(
        '20% more work caught',
        runs
          .flat()
          .filter(isSlowed)
          .map(({ change }) => change?.verdict === 'slower'),
        0.9,
      ),
      row('Runs with a false alarm', outOf(alarms), 'at most 1 in 20', share(alarms) <= 0.05),
    ]
  })
