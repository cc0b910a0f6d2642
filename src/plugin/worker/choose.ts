// Loaded on demand, since a browser has none of what this imports.

import { relative } from 'pathe'
import type { RunnerTestFile } from 'vitest'
import { Gate } from '../../compare/gate.ts'
import { Historian } from '../../compare/history/historian.ts'
import { MemoryComparing } from '../../compare/memory.ts'
import { Paired } from '../../compare/paired.ts'
import { Sides } from '../../compare/sides.ts'
import { countInstructions } from '../../count/counter.ts'
import { Counting } from '../../count/counting.ts'
import type { Target } from '../../process/fresh-process.ts'
import { Profiled } from '../../profile/profiled.ts'
import type { Measurer, Targets } from '../../run/outcome.ts'
import { Scorer } from '../../run/scorer.ts'
import type { WorkerSettings } from '../settings.ts'
import { loading } from './context.ts'
import { targetsFor } from './targets.ts'

/** The way to measure one file's benchmarks in Node. */
export function chooseMeasurer(settings: WorkerSettings, file: RunnerTestFile): Measurer {
  const { memory, comparing, history, countIn, profile } = settings
  const assignment = { memory, imported: [...new Set(loading.externals)], environment: loading.environment }
  const today = targetsFor(settings, file)
  const sides = comparing && new Sides(comparing, today)
  const targets: Targets = { ...today }
  if (sides) targets.current = (benchmark) => sides.headOf(benchmark)
  // Only the working tree can be measured in place.
  if (comparing && !comparing.head.today) targets.reasonToFallBack = async () => undefined
  const scorer = new Scorer(assignment, targets)
  const paired = sides && new Paired(scorer, { ...settings, assignment }, sides)
  let measurer: Measurer = countIn
    ? new Counting(scorer, targets, countIn, paired && { sides, paired })
    : (paired ?? scorer)
  if (sides && memory)
    measurer = new MemoryComparing(measurer, sides, assignment, settings.memoryThreshold ?? settings.threshold)
  if (history) {
    const count = async (target: Target) => {
      const counted = await countInstructions(target, countIn as string)
      return counted.warning ? undefined : counted.count
    }
    const place = { project: settings.project, file: relative(settings.root, file.filepath) }
    return new Historian(measurer, today, {
      ...settings,
      assignment,
      plan: history,
      place,
      count: countIn ? count : undefined,
    })
  }
  if (sides) return new Gate(measurer, sides, file.filepath === settings.files[0])
  return profile ? new Profiled(measurer, { ...settings, ...profile }, targets.current) : measurer
}
