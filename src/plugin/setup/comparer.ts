import { resolve } from 'pathe'
import type { Vitest } from 'vitest/node'
import { checkCounted, checkHasMemory, readBaseline } from '../../compare/baseline.ts'
import type { SideSource } from '../../compare/sides/side.ts'
import { DEFAULT_THRESHOLD } from '../../compare/verdict.ts'
import type { BenchmarkRunnerOptions } from '../options.ts'
import { baselineComparer, type Comparer, historyComparer, refComparer } from '../results/comparers.ts'
import type { Command } from './command.ts'

/** Picks what turns a run's scores into verdicts, if anything. `notes` is filled later, when the sides are created. */
export function comparerFor(
  vitest: Vitest,
  options: BenchmarkRunnerOptions,
  command: Command | undefined,
  notes: string[],
): Comparer | undefined {
  const { threshold = DEFAULT_THRESHOLD, memoryThreshold } = options
  if (command?.request) {
    const { against, allowUncompared, precision, revisions, sides } = command.request
    const base = sides[0] as SideSource
    return refComparer(
      { against, precision, revisions, allowUncompared, threshold, memoryThreshold, notes, base },
      vitest,
    )
  }
  if (command?.history) return historyComparer(command.history, threshold, !!vitest.config.mergeReports)
  if (!options.baseline) return undefined
  const path = resolve(vitest.config.root, options.baseline)
  const baseline = readBaseline(path, command?.baselineName ?? options.baseline)
  if (options.count) checkCounted(baseline)
  if (memoryThreshold !== undefined) checkHasMemory(baseline)
  return baselineComparer(vitest, baseline, threshold, memoryThreshold)
}
