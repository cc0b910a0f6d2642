// Runs a script in a fork, up to the selected benchmark. Earlier runs get their recorded results.
import { benchmarkFor } from '../api/registry.ts'
import { type LoadRequest, serveEach } from '../forks/child.ts'
import { execute, type Timings } from './execution.ts'
import { isCommonJsFile, type ModuleLoader, prepareScript, type ScriptSettings } from './loading.ts'

export async function serveScript(
  request: LoadRequest<unknown>,
  settings: ScriptSettings,
  known: Map<string, Timings>,
  createLoader: () => Promise<ModuleLoader>,
): Promise<void> {
  const { file, sideRoot } = request.program
  const suppressed = { output: true, writes: true }
  await execute({
    load: prepareScript(file, settings, sideRoot, isCommonJsFile(file) ? undefined : await createLoader()),
    suppressed,
    isKnown: () => !benchmarkFor(request.selector),
    async measure(run) {
      const wanted = benchmarkFor(request.selector)
      const isHere = run.some(({ benchmark }) => benchmark === wanted)
      if (isHere) await serveEach(request)
      return !isHere
    },
    timingsOf: (run) => ({
      timings: run.map(({ key }) => known.get(key)),
      suppressed: { ...suppressed, otherProcesses: true },
    }),
  })
}
