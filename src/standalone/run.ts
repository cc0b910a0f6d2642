import type { Collector } from '../api/collector.ts'
import { forbidExit, toError } from '../api/errors.ts'
import { errorInfo } from '../common/errors/error-info.ts'
import type { Display } from '../reporters/display.ts'
import { description } from '../reporters/phrases.ts'
import { assignedStyles } from '../reporters/terminal/color-profile.ts'
import { LiveReport } from '../reporters/terminal/live-report.ts'
import { Progress } from '../reporters/terminal/progress.ts'
import { runEmitter } from '../reporters/terminal/run-emitter.ts'
import { type Terminal, themeOf } from '../reporters/terminal/theme.ts'
import { currentEnvironment } from '../results/environment.ts'
import { growthOf } from '../results/growth.ts'
import { withLateNoise } from '../results/late-noise.ts'
import { type BenchmarkResult, isCompleted, type ProjectFile, type Results } from '../results/model.ts'
import { exitCodeOf } from '../results/tally.ts'
import { InPlace } from '../scoring/in-place.ts'
import { checkSameResult } from '../scoring/same-result.ts'
import { type Benchmark, identityOf } from '../timing/benchmark.ts'
import { realClock } from '../timing/machine/clock.ts'

// A variable, so that a browser's bundler does not follow it into Node's modules.
const IN_NODE = './scorer.js'

const ONE_PROCESS =
  'These benchmarks shared one process, where one can slow the next. `benchmark-runner report` measures each alone.'

const NOT_IN_PRODUCTION =
  "What was measured in the file's own process had its libraries' development builds. Run it with NODE_ENV=production."

type Scorer = Pick<InPlace, 'score'>

/** In a page, or in a bundle without this package's files, no fork can start, so benchmarks are measured in place. */
async function scorerFor(path: string | undefined, mode: string | undefined): Promise<Scorer> {
  if (!path || !import.meta.url.endsWith('/standalone/run.js')) return new InPlace()
  return ((await import(/* @vite-ignore */ IN_NODE)) as typeof import('./scorer.ts')).scorerFor(path, mode)
}

async function resultOf(
  benchmark: Benchmark,
  selected: Benchmark[],
  scorer: Scorer,
  place: ProjectFile,
  root: string,
): Promise<[BenchmarkResult, Display]> {
  const identity = { ...place, ...identityOf(benchmark) }
  if (!selected.includes(benchmark)) return [{ ...identity, status: 'skipped' }, {}]
  const start = realClock.now()
  let display: Display = {}
  try {
    display = { colors: assignedStyles() }
    if (benchmark.invalid) throw benchmark.invalid
    const members = selected.filter(
      (other) => other === benchmark || (other.group && other.group === benchmark.group && !other.invalid),
    )
    const { measured, durationMs } = checkSameResult(benchmark, await scorer.score(benchmark, { members }))
    display = await runEmitter(benchmark, description(identity), measured)
    return [{ ...identity, durationMs, status: 'completed', ...measured }, display]
  } catch (thrown) {
    const error = errorInfo(toError(thrown, benchmark.site), root)
    return [{ ...identity, durationMs: realClock.now() - start, status: 'failed', error }, display]
  }
}

/** Runs a file's benchmarks, prints the terminal report (in a page, to the console), and sets the exit code. */
export async function runStandalone(
  collector: Collector,
  path: string | undefined,
  loaded: Promise<void>,
): Promise<void> {
  const node = globalThis.process?.stdout ? process : undefined
  const root = node?.cwd().replaceAll('\\', '/') ?? ''
  const place = { project: '', file: (path ?? '').replaceAll('\\', '/').replace(`${root}/`, '') }
  const flag = (...names: string[]) => names.some((name) => node?.argv.slice(2).includes(name))
  const stream: Terminal = node?.stdout ?? { write: (text) => console.log(text) }
  const report = new LiveReport(
    stream,
    themeOf(stream, { verbose: flag('-v', '--verbose'), monochrome: flag('-m', '--isMonochrome') }),
  )
  const results: Results = { format: 1, environment: currentEnvironment(), benchmarks: [], errors: [] }
  const start = realClock.now()

  const seen = new Set<unknown>()
  const fail = (thrown: unknown, group: string | null = null) => {
    // A throw at the top level arrives twice: uncaught, and from the import that was waiting for the file.
    if (seen.has(thrown)) return
    seen.add(thrown)
    const error = { ...place, group, ...errorInfo(toError(thrown, new Error()), root) }
    results.errors.push(error)
    report.error(error)
  }
  const onUncaught = (thrown: unknown) => fail(thrown)
  node?.on('uncaughtException', onUncaught)
  const allowExit = node && forbidExit()
  await loaded.catch(onUncaught)

  if (results.errors.length === 0) await collector.collect()
  const selected = collector.selected()
  const mode = flag('--no-production') ? node?.env.NODE_ENV : 'production'
  const scorer = await scorerFor(path, mode)
  const progress = new Progress(1, realClock.now)
  progress.fileLoaded(selected.length)
  for (const entry of results.errors.length === 0 ? collector.entries : []) {
    for (const benchmark of 'members' in entry ? entry.members : [entry]) {
      progress.doing(`measuring ${description(identityOf(benchmark))}`)
      report.status(`${progress.line} …`)
      const [result, display] = await resultOf(benchmark, selected, scorer, place, root)
      if (result.status !== 'skipped') progress.benchmarkEnded()
      results.benchmarks.push(result)
      report.benchmark(result, display)
    }
    if ('members' in entry) report.rank(place, entry.group.name)
    if ('members' in entry && entry.group.error && entry.group.mode !== 'skip')
      fail(entry.group.error, entry.group.name)
  }
  const inPlace = results.benchmarks.filter(isCompleted).filter(({ forks }) => !forks)
  results.notes = [
    ...(scorer instanceof InPlace && inPlace.length > 1 ? [ONE_PROCESS] : []),
    ...(node && inPlace.length > 0 && mode !== node.env.NODE_ENV ? [NOT_IN_PRODUCTION] : []),
  ]
  report.finish({
    ...withLateNoise(results),
    growth: growthOf(results.benchmarks),
    durationMs: realClock.now() - start,
  })

  allowExit?.()
  // A timer or socket that a benchmark left open would keep the process alive; Vitest ends its workers too.
  node?.stdout.write('', () => node.exit(exitCodeOf(results)))
}
