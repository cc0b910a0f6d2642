import type { RefTree } from '../compare/ref-tree.ts'
import type { Defaults } from '../declare/job.ts'
import type { ProfileSettings } from '../profile/profile.ts'
import { Fresh } from './fresh.ts'
import { InPlace } from './in-place.ts'
import type { Measurer, Targets } from './measurer.ts'
import { Paired } from './paired.ts'
import { Profiled } from './profiled.ts'

/** What the user has asked of the run. */
export interface MeasureSettings {
  root: string
  project: string
  /** The benchmark files of the run. */
  files: string[]
  defaults: Defaults
  forks: number
  threshold: number
  ref?: RefTree | undefined
  profile?: ProfileSettings | undefined
}

/** The way to measure one file's benchmarks in Node. */
export function chooseMeasurer(settings: MeasureSettings, targets: Targets): Measurer {
  const { forks, defaults, ref, profile } = settings
  const scorer = forks > 0 ? new Fresh(forks, defaults, targets.current) : new InPlace(defaults)
  if (profile) return new Profiled(scorer, { ...settings, ...profile }, targets.current)
  return ref ? new Paired(scorer, { ...settings, ref }, targets) : scorer
}
