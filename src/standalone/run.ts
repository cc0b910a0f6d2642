import type { Collector } from '../api/collector.ts'
import { forbidExit, toError } from '../api/errors.ts'
import { type Benchmark, identityOf } from '../engine/benchmark.ts'
import { realClock } from '../engine/machine/clock.ts'
import { errorInfo } from '../errors/error-info.ts'
import type { Display } from '../reporters/display.ts'
import { description } from '../reporters/phrases.ts'
import { assignedStyles } from '../reporters/terminal/color-profile.ts'
import { LiveReport } from '../reporters/terminal/live-report.ts'
import { Progress } from '../reporters/terminal/progress.ts'
import { runEmitter } from '../reporters/terminal/run-emitter.ts'
import { type Terminal, themeOf } from '../reporters/terminal/theme.ts'
import { currentEnvironment } from '../results/environment.ts'
import { growthOf } from '../results/growth.ts'
import type { BenchmarkResult, ProjectFile } from '../results/model.ts'
import type { Results } from '../results/results.ts'
import { exitCodeOf } from '../results/tally.ts'
import { InPlace } from '../run/in-place.ts'
import { checkSameResult } from '../run/same-result.ts'

const inPlace = new InPlace()

const ONE_PROCESS =
  'These benchmarks shared one process, where one can slow the next. `benchmark-runner report` measures each alone.'

async function resultOf(
  benchmark: Benchmark,
  selected: Benchmark[],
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
    const members = selected.filter(({ group, invalid }) => group === benchmark.group && !invalid)
    const { measured, durationMs } = checkSameResult(benchmark, await inPlace.score(benchmark, { members }))
    display = await runEmitter(benchmark, description(identity), measured)
    return [{ ...identity, durationMs, status: 'completed', ...measured }, display]
  } catch (thrown) {
    const error = errorInfo(toError(thrown, benchmark.site), root)
    return [{ ...identity, durationMs: realClock.now() - start, status: 'failed', error }, display]
  }
}

/** Runs what a file has declared, prints the terminal report, and sets the exit code. In a page it prints to the console. */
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
  const progress = new Progress(1, realClock.now)
  progress.fileLoaded(selected.length)
  for (const entry of results.errors.length === 0 ? collector.entries : []) {
    for (const benchmark of 'members' in entry ? entry.members : [entry]) {
      progress.doing(`measuring ${description(identityOf(benchmark))}`)
      report.status(`${progress.line} …`)
      const [result, display] = await resultOf(benchmark, selected, place, root)
      if (result.status !== 'skipped') progress.benchmarkEnded()
      results.benchmarks.push(result)
      report.benchmark(result, display)
    }
    if ('members' in entry) report.rank(place, entry.group.name)
    if ('members' in entry && entry.group.error && entry.group.mode !== 'skip')
      fail(entry.group.error, entry.group.name)
  }
  if (selected.length > 1) results.notes = [ONE_PROCESS]
  report.finish({ ...results, growth: growthOf(results.benchmarks), durationMs: realClock.now() - start })

  allowExit?.()
  // A timer or socket that a benchmark left open would keep the process alive; Vitest ends its workers too.
  node?.stdout.write('', () => node.exit(exitCodeOf(results)))
}
