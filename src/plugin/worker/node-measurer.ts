// Loaded on demand, since a browser has none of what this imports.
import { chooseMeasurer } from '../../measure/choose.ts'
import type { Measurer } from '../../measure/measurer.ts'
import type { WorkerSettings } from '../settings.ts'
import { loading } from './context.ts'
import { targetsFor } from './targets.ts'

export function measurerFor(settings: WorkerSettings, file: string): Measurer {
  const defaults = { ...settings.defaults, imported: [...new Set(loading.externals)] }
  return chooseMeasurer({ ...settings, defaults }, targetsFor(settings, file))
}
