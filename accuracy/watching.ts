import { readFileSync } from 'node:fs'
import { setTimeout as sleep } from 'node:timers/promises'
import { sizeOf } from '../src/common/files/walk.ts'
import { descendantsOf } from '../src/timing/limits/descendants.ts'
import { commit } from './comparing.ts'
import { atMost, median, type Row, repeat } from './figures.ts'
import { type Host, IMPORTS, inProject, mitata } from './tools.ts'

const SAVES = 200

/** Each `version` runs other code. */
const source = (items: number, version = 0) => ({
  'work.js': `const text = JSON.stringify(Array.from({ length: ${items} }, (_, id) => ({ id, name: 'item ' + id })))
    export const work = () => JSON.parse(text).length + ${version}`,
})

const residentBytes = (pid: number) =>
  1024 * Number(/VmRSS:\s+(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))?.[1] ?? 0)

/** `compare --watch`: how soon a save has its verdict, and what many saves leave. It needs Linux. */
export const watching = (host: Host, trials: number): Promise<Row[]> =>
  inProject(
    host,
    { ...source(200), 'a_benchmark.js': `${IMPORTS}import { work } from './work.js'; benchmark('a', work)` },
    async (project) => {
      commit(project)
      project.write({ '.git/tmp/keep': '' })
      const run = project.command(['compare', 'HEAD', '.', '--watch'], { env: { TMPDIR: project.path('.git/tmp') } })
      const count = (pattern: RegExp) => run.output().match(pattern)?.length ?? 0
      /** Seconds until each pattern has been printed once more. */
      const after = async (files: Record<string, string>, ...patterns: RegExp[]) => {
        const [start, counts] = [performance.now(), patterns.map(count)]
        project.write(files)
        const seconds: number[] = []
        for (const [index, pattern] of patterns.entries()) {
          while (count(pattern) === counts[index]) await sleep(20)
          seconds.push((performance.now() - start) / 1000)
        }
        return seconds
      }
      const idle = async () => {
        await after({}, /Watching/g)
        await sleep(1500)
      }
      await idle()
      const times = await repeat(3 * trials, async (trial) => {
        const patterns = [/from 1 pair/g, /a: \d.*(?:fast|faster) \(/g, /Watching/g]
        const ours = await after(source(100, trial), ...patterns)
        await sleep(1500)
        const cases = `import { work } from './work.js'; const cases = { a: () => work }`
        const peer = (await mitata(host, cases, source(100))).a.seconds
        console.error(host.name, ours, peer)
        return ours.map((seconds) => seconds / peer)
      })
      const { pid = 0 } = run.child
      const held = () => [
        [pid, ...descendantsOf(pid)].reduce((total, one) => total + residentBytes(one), 0),
        sizeOf(project.path('.git/tmp')),
      ]
      const before = held()
      // Most saves end the run before them, at any point of it.
      for (let save = 0; save < SAVES; save++) {
        project.write(source(100, 1000 + save))
        await sleep(save % 20 === 0 ? 4000 : (save * 137) % 2000)
      }
      await idle()
      const [memory, disk] = held().map((bytes, index) => bytes / before[index])
      run.child.kill('SIGINT')
      await run
      const [estimate, verdict, report] = [0, 1, 2].map((index) => median(times.map((one) => one[index])))
      return [
        atMost("From a save to the first estimate, over mitata's time", estimate, 3),
        atMost('The same to the verdict', verdict, 4.6),
        atMost('The same to the report, with a ratio to quote', report, 3),
        atMost(`Memory after ${SAVES} saves, over before`, memory, 1.1),
        atMost('The same for disk', disk, 1.1),
      ]
    },
  )
