// All that is done for one benchmark in Node, in order. Loaded on demand, since a browser has none of what this imports.

import { relative } from 'pathe'
import type { RunnerTestFile } from 'vitest'
import { addMemoryChange } from '../../compare/memory.ts'
import { compareByTime } from '../../compare/paired.ts'
import { recall, remember } from '../../compare/recall.ts'
import { hasEditedFile, type Matched, Sides } from '../../compare/sides.ts'
import { countInstructions } from '../../count/counter.ts'
import { addCounts, type Counts, countAll } from '../../count/counting.ts'
import type { Benchmark } from '../../engine/benchmark.ts'
import { realClock } from '../../engine/machine/clock.ts'
import { Historian } from '../../history/historian.ts'
import type { Target } from '../../process/fresh-process.ts'
import { profileOf } from '../../profile/profiled.ts'
import { estimatePhrase } from '../../reporters/comparison/changes.ts'
import type { Change } from '../../results/model.ts'
import { Failed, LeftOut, type Scored, type Surroundings, type Targets } from '../../run/outcome.ts'
import { Scorer } from '../../run/scorer.ts'
import type { NotFound } from '../../sides/find-side.ts'
import { loading } from './context.ts'
import type { WorkerSettings } from './settings.ts'
import { sideLoaderFor, targetsFor } from './targets.ts'

/** Gives the function that measures the benchmarks of one file. It rejects where one fails. */
export function measurerFor(
  settings: WorkerSettings,
  file: RunnerTestFile,
): (benchmark: Benchmark, surroundings: Surroundings) => Promise<Scored> {
  const { memory, comparing, history, countIn, profile, threshold, memoryThreshold = threshold } = settings
  const assignment = { memory, environment: loading.environment }
  const fileTargets = targetsFor(settings, file)
  const loader = sideLoaderFor(settings, file, fileTargets)
  const sides = comparing && new Sides(comparing, loader)
  const targets: Targets = {
    ...fileTargets,
    current: (benchmark) => sides?.headOf(benchmark) ?? fileTargets.current(benchmark),
  }
  // Only the working tree can be measured in place.
  if (comparing && !comparing.head.fromWorkingTree)
    Object.assign(targets, { reasonToFallBack: async () => undefined, hasOtherCode: true })
  const scorer = new Scorer(assignment, targets)
  const paired = { ...settings, assignment, processLimit: targets.processLimit }
  const reliableCount = async (target: Target, benchmark: Benchmark) => {
    const counted = await countInstructions(benchmark, target, countIn as string)
    return counted.warning ? undefined : counted.count
  }
  const place = {
    project: settings.project,
    file: relative(settings.root, file.filepath.slice(settings.sideRoot?.length)),
  }
  const historian =
    history && new Historian(loader, { ...paired, plan: history, place, count: countIn ? reliableCount : undefined })
  const counts = new Map<Benchmark, Counts>()
  let changedInFile: number | undefined

  async function measure(
    benchmark: Benchmark,
    surroundings: Surroundings,
    match?: Matched | NotFound,
  ): Promise<Scored> {
    if (countIn && !counts.has(benchmark))
      for (const entry of await countAll(benchmark, surroundings, targets, countIn, sides)) counts.set(...entry)
    const counted = counts.get(benchmark)
    const own = { threshold: benchmark.threshold ?? threshold, precision: comparing?.precision, changedInFile }
    const showEstimate = (change: Change) => surroundings.progress?.(`${benchmark.name}: ${estimatePhrase(change)}`)
    const onEstimate = comparing?.isWatched ? showEstimate : undefined
    const comparison = sides && { ...paired, ...own, sides, scorer, onEstimate }
    const scored = await (comparison && match && !counted?.base
      ? compareByTime(benchmark, match, surroundings, comparison)
      : scorer.score(benchmark, surroundings).catch(async (error) => {
          const history =
            !surroundings.signal?.aborted && (await historian?.historyOf(benchmark, undefined, surroundings))
          throw history ? new Failed(error, { history }) : error
        }))
    const start = realClock.now()
    if (counted) await addCounts(benchmark, scored, counted, scorer, comparison)
    if (match && memory)
      await addMemoryChange(benchmark, scored, match, targets.current(benchmark), assignment, memoryThreshold)
    if (profile) scored.profile = await profileOf(benchmark, targets.current(benchmark), { ...paired, ...profile })
    scored.durationMs += realClock.now() - start + (counted?.durationMs ?? 0)
    if (historian) scored.history = await historian.historyOf(benchmark, scored.measured, surroundings)
    if (comparing && !comparing.head.fromWorkingTree && !scored.measured.forks)
      throw new Error(`It cannot run alone in a fresh process, so it cannot run on ${comparing.head.name}.`)
    return scored
  }

  const isUnchanged = (match: Matched) =>
    !hasEditedFile(match) &&
    (match.differences.sameCode || (!!comparing?.areEqual && match.differences.names.length === 0))
  const recalled = (match: Matched) => (comparing?.isWatched ? recall(match, settings.project) : undefined)
  const expectedRatio = (match: Matched) => (isUnchanged(match) ? 1 : recalled(match)?.ratio)

  async function compare(benchmark: Benchmark, surroundings: Surroundings, sides: Sides): Promise<Scored> {
    if (!sides.matchOf(benchmark)) {
      // Vitest 5's fixture declares its benchmarks only as its tests run, so those of a file are never all known.
      const all = surroundings.inFile?.()
      await sides.matchAll(
        all ?? surroundings.members,
        surroundings,
        all && sides.comparing.onlyChanged ? expectedRatio : undefined,
      )
      changedInFile = all?.filter((one) => Object(sides.matchOf(one)).differences?.sameCode === false).length
    }
    surroundings.signal?.throwIfAborted()
    const match = sides.matchOf(benchmark) as Matched | NotFound
    // The commit that is the head may have no such benchmark.
    if ('unpaired' in match && match.ofHead) throw new LeftOut(match.isNew ? {} : { pairing: match })
    if ('unpaired' in match) return measure(benchmark, surroundings, match)
    if (match.isConfirmed) scorer.passOver(benchmark)
    if (match.isConfirmed && isUnchanged(match)) throw new LeftOut({ unchanged: true })
    const scored = (match.isConfirmed && recalled(match)?.scored) || (await measure(benchmark, surroundings, match))
    if (sides.comparing.isWatched) remember(match, settings.project, scored)
    return scored
  }

  return (benchmark, surroundings) =>
    sides ? compare(benchmark, surroundings, sides) : measure(benchmark, surroundings)
}
