import type { CompletedBenchmark } from '../src/results/model.ts'
import { PLANTED, plantedFiles } from './cases/planted.ts'
import { commit } from './comparing.ts'
import { atLeast, outOf, type Row, repeat, row, share } from './figures.ts'
import { type Host, inProject, succeed } from './tools.ts'

/** Whether `compare --profile` names the function that was slowed, and the cause where V8's log has one. */
export const explaining = (host: Host, trials: number): Promise<Row[]> =>
  inProject(host, plantedFiles(false), async (project) => {
    commit(project)
    project.write(plantedFiles(true))
    const runs = await repeat(trials, async () => {
      await succeed(project.command(['compare', 'HEAD', '--profile', '--json=results.json']), [4])
      return (project.json().benchmarks as CompletedBenchmark[]).map(({ change }, index) => {
        const { gains = [], causes = [] } = change ?? {}
        console.error(host.name, PLANTED[index].name, change?.ratio, JSON.stringify([gains, causes, change?.caveats]))
        return { ...PLANTED[index], gains, causes: causes.map(({ kind, place }) => `${kind} ${place?.line}`) }
      })
    })
    const all = runs.flat()
    const bystanders = all.map(({ gains, culprit }) => gains.some(({ name, changed }) => !changed && name !== culprit))
    const falseCauses = all.map(({ cause, causes }) => causes.some((one) => one !== `${cause?.kind} ${cause?.line}`))
    return [
      atLeast(
        'The slowed function is first',
        all.map(({ gains, culprit }) => gains[0]?.name === culprit),
        0.95,
      ),
      row('An untouched function is listed', outOf(bystanders), 'under 10%', share(bystanders) < 0.1),
      atLeast(
        'The cause is named, at its line',
        all.flatMap(({ cause, causes }) => (cause ? causes.includes(`${cause.kind} ${cause.line}`) : [])),
        1,
      ),
      row('A false cause is named', outOf(falseCauses), 'none', share(falseCauses) === 0),
    ]
  })
