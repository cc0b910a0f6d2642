import type { Warning } from '../../results/model.ts'
import type { Observations } from '../../timing/observations.ts'
import { type Check, onUndisturbedSamples } from './check.ts'
import { coarseClock } from './coarse-clock.ts'
import { deoptimized } from './deoptimized.ts'
import { fewSamples } from './few-samples.ts'
import { covered, debugged } from './instrumented.ts'
import { lazyResult } from './lazy-result.ts'
import { leak } from './leak.ts'
import { logging } from './logging.ts'
import { mocked } from './mocked.ts'
import { noisy } from './noisy.ts'
import { notAwaited } from './not-awaited.ts'
import { optimizedAway } from './optimized-away.ts'
import { rareCost } from './rare-cost.ts'
import { sharedInput } from './shared-input.ts'
import { spentInput } from './spent-input.ts'
import { unsteady } from './unsteady.ts'

const CHECKS: Check[] = [
  optimizedAway,
  lazyResult,
  notAwaited,
  spentInput,
  sharedInput,
  logging,
  mocked,
  leak,
  onUndisturbedSamples(rareCost),
  unsteady,
  deoptimized,
  fewSamples,
  noisy,
  coarseClock,
  debugged,
  covered,
]

export const warningsOf = (processes: readonly Observations[], counted = processes): Warning[] =>
  CHECKS.flatMap((check) => check(processes, counted) ?? [])
