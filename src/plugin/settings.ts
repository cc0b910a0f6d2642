import type { RefTree } from '../compare/ref-tree.ts'
import type { Defaults } from '../declare/score.ts'
import type { ProfileSettings } from '../profile/profile.ts'

/** What the main process tells a project's workers, through Vitest's `provide`. */
export interface WorkerSettings {
  root: string
  project: string
  /** The files of this run whose imports are to be flattened. */
  files: string[]
  defaults: Defaults
  forks: number
  /** There is no terminal report, so each score goes to its test's output. */
  ide: boolean
  coverage: boolean
  stdoutTaken: boolean
  threshold: number
  ref?: RefTree | undefined
  profile?: ProfileSettings | undefined
  /** Each benchmark is to report its sampling strategy as it is declared. */
  curves?: boolean | undefined
}

export const SETTINGS_KEY = 'vitest-benchmark-runner'
