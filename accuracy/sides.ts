import { mkdtempSync, readFileSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import type { Project } from '../scripts/project.js'
import { sizeOf } from '../src/common/files/walk.ts'
import { commit, gitIn } from './comparing.ts'
import { atMost, median, type Row, repeat } from './figures.ts'
import { type Host, IMPORTS, inProject, succeed } from './tools.ts'

const [PACKAGES, FILES_EACH] = [200, 100]

function installed(): Record<string, string> {
  const names = Array.from({ length: PACKAGES }, (_, index) => `p${index}`)
  return Object.fromEntries(
    names.flatMap((name) => [
      [`node_modules/${name}/package.json`, JSON.stringify({ name, main: '1.js' })],
      ...Array.from({ length: FILES_EACH - 1 }, (_, index) => [
        `node_modules/${name}/${index}.js`,
        `// ${'.'.repeat(4000)}`,
      ]),
    ]),
  )
}

const work = (version: number) => ({ 'work.js': `export const work = () => JSON.parse('[${version}]')` })

const BENCHMARK = `${IMPORTS}import 'p1'; import { appendFileSync } from 'node:fs'; import { work } from '../work.js'
  if (process.cwd() !== process.env.WORKING_TREE) appendFileSync(process.env.LOADED, Date.now() + ' ' + process.cwd() + '\\n')
  benchmark('work', work)`

/** Runs a command. Gives when both sides had loaded, how long it went on after its last word, and the most disk that it held. */
async function watch(project: Project, args: string[], watchesDisk = false) {
  const folder = mkdtempSync(join(tmpdir(), 'sides-'))
  const [start, LOADED] = [Date.now(), join(folder, 'loaded')]
  const run = project.command(args, { env: { TMPDIR: folder, LOADED, WORKING_TREE: project.root } })
  let [lastWord, bytes] = [start, 0]
  run.child.stdout.on('data', () => (lastWord = Date.now()))
  const timer = watchesDisk ? setInterval(() => (bytes = Math.max(bytes, sizeOf(folder))), 500) : undefined
  await succeed(run, [0, 4])
  const ending = Date.now() - lastWord
  clearInterval(timer)
  const loads = readFileSync(LOADED, 'utf8').split('\n')
  const ready = Number.parseInt(loads.find((line) => line.slice(13) !== loads[0].slice(13)) ?? '', 10) - start
  rmSync(folder, { recursive: true, force: true, maxRetries: 10 })
  return { ready, ending, bytes }
}

/** What making the sides costs, in time and on disk. */
export function sides(host: Host, trials: number): Promise<Row[]> {
  return inProject(host, { ...installed(), ...work(0), 'benchmark/a_benchmark.js': BENCHMARK }, async (project) => {
    commit(project)
    for (let version = 1; version <= 24; version++) {
      project.write(work(version))
      gitIn(project)('commit', '--all', `--message=${version}`)
    }
    const compare = ['compare', 'HEAD~1', '--threshold=50']
    const firsts = await repeat(trials, () => {
      rmSync(project.path('.git/benchmark-runner'), { recursive: true, force: true })
      return watch(project, compare)
    })
    const runs = await repeat(trials, () => watch(project, compare))
    const diskOf = async (args: string[]) => (await watch(project, args, true)).bytes
    const historyOf = (count: number) =>
      diskOf(['history', `HEAD~${count}..HEAD`, `--points=${count}`, '--threshold=50'])
    const [plain, short, long] = [await diskOf(compare), await historyOf(6), await historyOf(24)]
    project.write({ '.git/info/exclude': 'unread', 'unread/data': '.'.repeat(150e6) })
    const withUnread = await diskOf(compare)
    const secondsOf = (all: typeof runs, key: 'ready' | 'ending') => median(all.map((run) => run[key])) / 1000
    return [
      atMost('Seconds until both sides have loaded, with 20,000 installed files', secondsOf(firsts, 'ready'), 15),
      atMost('The same in a later run', secondsOf(runs, 'ready'), 4),
      atMost('Seconds from the summary until the command has ended', secondsOf(runs, 'ending'), 1),
      atMost('Disk with 150 MB of ignored files that nothing reads, over without', withUnread / plain, 1.05),
      atMost('Disk for a history of 24 commits, over one of 6', long / short, 1.05),
    ]
  })
}
