import type { RefTree } from '../compare/ref-tree.ts'
import type { Declaration } from '../declare/declaration.ts'
import type { Defaults } from '../declare/job.ts'
import type { Forks } from '../declare/options.ts'
import type { ProfileSettings } from '../profile/profile.ts'
import { Automatic } from './automatic.ts'
import type { Measurer, Targets } from './measurer.ts'
import { Paired } from './paired.ts'
import { Profiled } from './profiled.ts'

/** What the user has asked of the run. */
export interface MeasureSettings {
  root: string
  project: string
  /** The benchmark files of the run. */
  files: string[]
  fileCount: number
  defaults: Defaults
  /** The plugin's option, which a benchmark's own overrules. */
  forks: Forks
  /** The command's flag, which overrules all. */
  forcedForks?: Forks | undefined
  threshold: number
  ref?: RefTree | undefined
  explainIn?: string | undefined
  profile?: ProfileSettings | undefined
}

/** The way to measure one file's benchmarks in Node. */
export function chooseMeasurer(settings: MeasureSettings, targets: Targets): Measurer {
  const { forks, forcedForks, defaults, ref, profile } = settings
  const forksOf = ({ options, group }: Declaration) => forcedForks ?? options.forks ?? group?.forks ?? forks
  const scorer = new Automatic(forksOf, defaults, targets)
  if (profile) return new Profiled(scorer, { ...settings, ...profile }, targets.current)
  return ref ? new Paired(scorer, { ...settings, ref }, targets) : scorer
}
