import type { Warning } from '../results/model.ts'
import type { Observations } from '../sampling/observe.ts'
import { coarseClock } from './coarse-clock.ts'
import { deoptimized } from './deoptimized.ts'
import { fewSamples } from './few-samples.ts'
import { covered, debugged } from './instrumented.ts'
import { noisy } from './noisy.ts'
import { optimizedAway } from './optimized-away.ts'
import { unsteady } from './unsteady.ts'

const CHECKS = [optimizedAway, unsteady, deoptimized, fewSamples, noisy, coarseClock, debugged, covered]

export const warningsOf = (processes: readonly Observations[]): Warning[] =>
  CHECKS.flatMap((check) => check(processes) ?? [])
