// Loaded on demand, since a browser has none of what this imports.
import { chooseMeasurer } from '../../measure/choose.ts'
import type { Measurer } from '../../measure/measurer.ts'
import type { WorkerSettings } from '../settings.ts'
import { targetsFor } from './targets.ts'

export const measurerFor = (settings: WorkerSettings, file: string): Measurer =>
  chooseMeasurer(settings, targetsFor(settings, file))
