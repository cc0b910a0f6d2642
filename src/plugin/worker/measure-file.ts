// All that is done for one benchmark in Node, in order. Loaded on demand, since a browser has none of what this imports.

import { relative } from 'pathe'
import type { RunnerTestFile } from 'vitest'
import { addMemoryChange } from '../../compare/memory.ts'
import { compareByTime } from '../../compare/paired.ts'
import { type Finding, Recall } from '../../compare/recall.ts'
import { type Matched, NoHead, Sides } from '../../compare/sides.ts'
import { countInstructions } from '../../count/counter.ts'
import { addCounts, type Counts, countAll } from '../../count/counting.ts'
import type { Benchmark } from '../../engine/benchmark.ts'
import { realClock } from '../../engine/machine/clock.ts'
import { Historian } from '../../history/historian.ts'
import type { Target } from '../../process/fresh-process.ts'
import { profileOf } from '../../profile/profiled.ts'
import { estimatePhrase } from '../../reporters/comparison/changes.ts'
import type { Change } from '../../results/model.ts'
import { FailsInWorkingTree, LeftOut, type Scored, type Surroundings, type Targets } from '../../run/outcome.ts'
import { Scorer } from '../../run/scorer.ts'
import { withUserPaths } from '../../sides/side.ts'
import { loading } from './context.ts'
import type { WorkerSettings } from './settings.ts'
import { targetsFor } from './targets.ts'

/** Gives the function that measures the benchmarks of one file. It rejects where one fails. */
export function measurerFor(
  settings: WorkerSettings,
  file: RunnerTestFile,
): (benchmark: Benchmark, surroundings: Surroundings) => Promise<Scored> {
  const { memory, comparing, history, countIn, profile, threshold, memoryThreshold = threshold } = settings
  const assignment = { memory, imported: [...new Set(loading.externals)], environment: loading.environment }
  const fileTargets = targetsFor(settings, file)
  const sides = comparing && new Sides(comparing, fileTargets)
  const targets: Targets = {
    ...fileTargets,
    current: (benchmark) => sides?.headOf(benchmark) ?? fileTargets.current(benchmark),
  }
  // Only the working tree can be measured in place.
  if (comparing && !comparing.head.fromWorkingTree) targets.reasonToFallBack = async () => undefined
  const scorer = new Scorer(assignment, targets)
  const paired = { ...settings, assignment, sideBySide: fileTargets.loadsQuietly }
  const reliableCount = async (target: Target, benchmark: Benchmark) => {
    const counted = await countInstructions(benchmark, target, countIn as string)
    return counted.warning ? undefined : counted.count
  }
  const place = { project: settings.project, file: relative(settings.root, file.filepath) }
  const historian =
    history &&
    new Historian(fileTargets, { ...paired, plan: history, place, count: countIn ? reliableCount : undefined })
  const counts = new Map<Benchmark, Counts>()
  let changedInFile: number | undefined
  let hasListed = false
  const recall = comparing?.base.isWatched
    ? new Recall(comparing.snapshot, [settings.project, comparing.config])
    : undefined

  /** One benchmark of each file lists those that are gone. */
  async function missing(benchmark: Benchmark, { inFile }: Surroundings) {
    if (!sides || hasListed || !inFile || !sides.comparing.head.fromWorkingTree) return undefined
    hasListed = true
    return sides.missing(benchmark, file.filepath === settings.files[0])
  }

  /** Undefined where the base cannot run the benchmark. Throws where the head has none such. */
  async function admit(benchmark: Benchmark, surroundings: Surroundings, sides: Sides): Promise<Matched | undefined> {
    // Vitest 5's fixture declares its benchmarks only as its tests run, so those of a file are never all known.
    const all = surroundings.inFile?.()
    if (all && changedInFile === undefined) {
      const open = all.filter((one) => !recall?.byFiles(fileTargets.current(one)))
      changedInFile = await sides.matchAll(open, surroundings)
    }
    const match = await sides.match(benchmark, surroundings.progress).catch((error) => {
      throw error instanceof NoHead && error.isAbsent ? new LeftOut({}) : error
    })
    return 'differences' in match ? match : undefined
  }

  async function measure(benchmark: Benchmark, surroundings: Surroundings): Promise<Scored> {
    if (countIn && !counts.has(benchmark))
      for (const entry of await countAll(benchmark, surroundings, targets, countIn, sides)) counts.set(...entry)
    const counted = counts.get(benchmark)
    const own = { threshold: benchmark.threshold ?? threshold, precision: comparing?.precision, changedInFile }
    const onEstimate =
      recall && ((change: Change) => surroundings.progress?.(`${benchmark.name}: ${estimatePhrase(change)}`))
    const comparison = sides && { ...paired, ...own, sides, scorer, onEstimate }
    const scored = await (comparison && !counted?.base
      ? compareByTime(benchmark, surroundings, comparison)
      : scorer.score(benchmark, surroundings).catch(async (error) => {
          const history =
            !surroundings.signal?.aborted && (await historian?.historyOf(benchmark, undefined, surroundings))
          throw history ? new FailsInWorkingTree(error, history) : error
        }))
    const start = realClock.now()
    if (counted) await addCounts(benchmark, scored, counted, scorer, comparison)
    if (sides && memory) await addMemoryChange(benchmark, scored, sides, assignment, memoryThreshold)
    if (profile) scored.profile = await profileOf(benchmark, targets.current(benchmark), { ...paired, ...profile })
    scored.durationMs += realClock.now() - start + (counted?.durationMs ?? 0)
    if (historian) scored.history = await historian.historyOf(benchmark, scored.measured, surroundings)
    if (comparing && !comparing.head.fromWorkingTree && !scored.measured.forks)
      throw new Error(`It cannot run alone in a fresh process, so it cannot run on ${comparing.head.name}.`)
    return scored
  }

  /** In a watch, it measures only what the last save can have changed. */
  async function compare(benchmark: Benchmark, surroundings: Surroundings, sides: Sides): Promise<Finding> {
    const target = fileTargets.current(benchmark)
    const untouched = recall?.byFiles(target)
    hasListed ||= !!untouched?.missing
    if (untouched) return untouched
    const match = await admit(benchmark, surroundings, sides)
    const isUnchanged =
      surroundings.inFile && sides.comparing.onlyChanged && match && sides.isUnchanged(benchmark, match)
    const known = isUnchanged ? { unchanged: true } : match && recall?.byRun(target, match)
    const finding = {
      ...(known ?? (await measure(benchmark, surroundings))),
      missing: await missing(benchmark, surroundings),
    }
    if (match) recall?.keep(target, match, finding)
    return finding
  }

  if (!sides) return measure
  const { scratch } = sides.comparing.base
  return (benchmark, surroundings) =>
    compare(benchmark, surroundings, sides).then(
      (found) => ('measured' in found ? withUserPaths(found, scratch) : Promise.reject(new LeftOut(found))),
      (error) => Promise.reject(withUserPaths(error, scratch)),
    )
}
