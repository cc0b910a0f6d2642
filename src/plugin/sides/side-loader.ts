import type { SideLoader } from '../../compare/sides/find-side.ts'
import type { SidePlan } from '../../compare/sides/side.ts'
import type { Target } from '../../forks/protocol.ts'
import type { Benchmark } from '../../timing/benchmark.ts'
import type { WorkerSettings } from '../worker/settings.ts'
import type { CommandCalls, LoadedFile } from './protocol.ts'

type TargetOf = (benchmark: Benchmark) => Target

/**
 * The caller runs in the snapshot, so that side is local: `describe` returns its file, or why no side can run it, and
 * `own` returns its targets. The other sides are loaded through the CLI.
 */
export function sideLoaderFor(
  { snapshot }: WorkerSettings,
  command: CommandCalls,
  describe: () => LoadedFile | string,
  own: TargetOf,
  targetsIn: (file: LoadedFile, plan: SidePlan) => TargetOf,
): SideLoader {
  return {
    async load(plan, version) {
      const described = describe()
      if (typeof described === 'string') return { state: 'broken', reason: described }
      if (plan.label === snapshot?.label) {
        if (version === 'own') return { state: 'same' }
        return { ...described, side: snapshot, isOwnVersion: false, usesWorkingTreeConfig: false, targetOf: own }
      }
      const file = await command.load(plan, version)
      return 'state' in file ? file : { ...file, targetOf: targetsIn(file, plan) }
    },
    lacking: command.lacking,
    close: command.close,
  }
}
