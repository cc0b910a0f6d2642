// Every step of measuring one benchmark, in order.

import { relative } from 'pathe'
import { countInstructions } from '../../compare/count/counter.ts'
import { addCounts, type Counts, countAll } from '../../compare/count/counting.ts'
import { HistorySearch } from '../../compare/history/history-search.ts'
import { hasEditedFile, type Matched, packageNotes, Sides } from '../../compare/matching.ts'
import { addMemoryChange } from '../../compare/memory.ts'
import { compareByTime } from '../../compare/paired.ts'
import type { NotFound, SideLoader } from '../../compare/sides/find-side.ts'
import { cachedFinding, storeFinding } from '../../compare/watch-cache.ts'
import type { Target } from '../../forks/protocol.ts'
import { profileOf } from '../../profile/run-profiler.ts'
import { estimatePhrase } from '../../reporters/comparison/changes.ts'
import type { Change } from '../../results/model.ts'
import {
  type BenchmarkContext,
  Failed,
  LeftOut,
  type Measure,
  type Scored,
  type Targets,
} from '../../scoring/outcome.ts'
import { Scorer } from '../../scoring/scorer.ts'
import type { Benchmark } from '../../timing/benchmark.ts'
import { realClock } from '../../timing/machine/clock.ts'
import type { WorkerSettings } from './settings.ts'

/** Returns the function that measures one file's benchmarks. `environment` lists its test environment's packages. */
export function measurerFor(
  settings: WorkerSettings,
  path: string,
  fileTargets: Targets,
  loader: SideLoader,
  environment?: string[],
): Measure {
  const { memory, comparisonPlan, history, countIn, profile, threshold, memoryThreshold = threshold } = settings
  const assignment = { memory, environment }
  const sides = comparisonPlan && new Sides(comparisonPlan, loader)
  const targets: Targets = {
    ...fileTargets,
    current: (benchmark) => sides?.headOf(benchmark) ?? fileTargets.current(benchmark),
  }
  // Only the working tree can be measured in place.
  if (comparisonPlan && !comparisonPlan.head.fromWorkingTree)
    Object.assign(targets, { reasonToFallBack: async () => undefined, hasOtherCode: true })
  const scorer = new Scorer(assignment, targets)
  const paired = { ...settings, assignment, processLimit: targets.processLimit }
  const reliableCount = async (target: Target, benchmark: Benchmark) => {
    const counted = await countInstructions(benchmark, target, countIn as string)
    return counted.warning ? undefined : counted.count
  }
  const place = {
    project: settings.project,
    file: relative(settings.root, path.slice(settings.sideRoot?.length)),
  }
  const historySearch =
    history &&
    new HistorySearch(loader, { ...paired, plan: history, place, count: countIn ? reliableCount : undefined })
  const namesHottest = !!comparisonPlan?.isWatched && !!settings.explainIn
  const counts = new Map<Benchmark, Counts>()
  let changedInFile: number | undefined

  async function measure(benchmark: Benchmark, context: BenchmarkContext, match?: Matched | NotFound): Promise<Scored> {
    if (countIn && !counts.has(benchmark))
      for (const entry of await countAll(benchmark, context, targets, countIn, sides)) counts.set(...entry)
    const counted = counts.get(benchmark)
    const own = { threshold: benchmark.threshold ?? threshold, precision: comparisonPlan?.precision, changedInFile }
    const showEstimate = (change: Change) => context.progress?.(`${benchmark.name}: ${estimatePhrase(change)}`)
    const onEstimate = comparisonPlan?.isWatched ? showEstimate : undefined
    const comparison = sides && { ...paired, ...own, sides, scorer, onEstimate, namesHottest }
    const scoreAlone = () =>
      scorer.score(benchmark, context).catch(async (error) => {
        // A benchmark that fails in the working tree may still run on older commits.
        const history = !context.signal?.aborted && (await historySearch?.historyOf(benchmark, undefined, context))
        throw history ? new Failed(error, { history }) : error
      })
    const takesPairs = comparison && match && !counted?.base
    const scored = await (takesPairs ? compareByTime(benchmark, match, context, comparison) : scoreAlone())
    const start = realClock.now()
    if (counted) await addCounts(benchmark, scored, counted, scorer, comparison)
    const target = () => targets.current(benchmark)
    const { median } = scored.measured.stats
    if (match && memory) await addMemoryChange(benchmark, scored, match, target(), assignment, memoryThreshold)
    if (profile) scored.profile = await profileOf(benchmark, target(), { ...paired, ...profile }, median)
    scored.durationMs += realClock.now() - start + (counted?.durationMs ?? 0)
    if (historySearch) scored.history = await historySearch.historyOf(benchmark, scored.measured, context)
    if (comparisonPlan && !comparisonPlan.head.fromWorkingTree && !scored.measured.forks)
      throw new Error(`It cannot run alone in a fresh process, so it cannot run on ${comparisonPlan.head.name}.`)
    return scored
  }

  // To list the hottest functions, watch mode compares every benchmark once, even an unchanged one.
  const isUnchanged = (match: Matched) =>
    !namesHottest &&
    !hasEditedFile(match) &&
    (match.differences.sameCode || (!!comparisonPlan?.areEqual && match.differences.names.length === 0))
  const cachedFor = (match: Matched) => (comparisonPlan?.isWatched ? cachedFinding(match, settings.project) : undefined)
  const expectedRatio = (match: Matched) => (isUnchanged(match) ? 1 : cachedFor(match)?.ratio)

  async function compare(benchmark: Benchmark, context: BenchmarkContext, sides: Sides): Promise<Scored> {
    if (!sides.matchOf(benchmark)) {
      // Undefined for Vitest 5's fixture, which declares benchmarks only as its tests run.
      const all = context.inFile?.()
      const expect = all && sides.plan.onlyChanged ? expectedRatio : undefined
      await sides.matchAll(all ?? context.members, context, expect)
      changedInFile = all?.filter((one) => Object(sides.matchOf(one)).differences?.sameCode === false).length
    }
    context.signal?.throwIfAborted()
    const match = sides.matchOf(benchmark) as Matched | NotFound
    // If the head is a commit, it may not have this benchmark.
    if ('unpaired' in match && match.ofHead) throw new LeftOut(match.isNew ? {} : { pairing: match })
    if ('unpaired' in match) return measure(benchmark, context, match)
    if (match.isConfirmed) scorer.noteSkipped(benchmark)
    if (match.isConfirmed && isUnchanged(match)) throw new LeftOut({ unchanged: true })
    const cached = match.isConfirmed ? cachedFor(match) : undefined
    const scored = cached?.scored ?? (await measure(benchmark, context, match))
    scored.comparisonNotes = [match.base, match.head].flatMap(packageNotes)
    if (sides.plan.isWatched) storeFinding(match, settings.project, scored)
    return scored
  }

  return (benchmark, context) => (sides ? compare(benchmark, context, sides) : measure(benchmark, context))
}
