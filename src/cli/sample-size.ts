import { resolve } from 'pathe'
import { UsageError } from '../common/errors/usage-error.ts'
import { checkWritable, writeAtomically } from '../common/files/write.ts'
import { metaOf } from '../plugin/results/task-meta.ts'
import { runContextOf } from '../plugin/run-context.ts'
import { EXIT } from '../results/tally.ts'
import { BenchmarkHelper, type CurvePoint, curveOf } from '../timing/sampling/sample-size.ts'
import type { Flags } from './arguments.ts'
import { drawCurve } from './curve.ts'
import { NothingFound } from './find-files.ts'
import { withVitest } from './run.ts'

const DEFAULT_CURVE = curveOf(BenchmarkHelper.sampleSizeDefault)

/** Loads the files and setup files without measuring. Maps each distinct strategy to the first file that uses it. */
function strategiesIn(paths: string[], flags: Flags): Promise<Map<string, string>> {
  return withVitest(paths, flags, { curves: true }, async (vitest, files) => {
    runContextOf(vitest)?.prepareWorkers(files)
    const { testModules } = await vitest.collectTests(files)
    const curves = new Map<string, string>()
    for (const module of testModules) {
      const [error] = module.errors()
      if (error) throw new UsageError(`${module.relativeModuleId} does not load: ${error.message}`)
      for (const test of module.children.allTests()) {
        const curve = metaOf(test.meta())?.curve
        if (typeof curve === 'string') throw new UsageError(`${module.relativeModuleId}: ${curve}`)
        if (curve && !curves.has(JSON.stringify(curve))) curves.set(JSON.stringify(curve), module.relativeModuleId)
      }
    }
    return curves
  })
}

export async function sampleSizeCommand(paths: string[], flags: Flags): Promise<number> {
  const output = flags.output ?? 'sample-size.svg'
  checkWritable(resolve(output))
  const curves = await strategiesIn(paths, flags).catch((error) => {
    if (error instanceof NothingFound && paths.length === 0) return new Map<string, string>()
    throw error
  })
  const [custom, ...more] = [...curves].filter(([curve]) => curve !== JSON.stringify(DEFAULT_CURVE))
  const strategy = custom ? `sampling strategy in ${custom[1]}` : 'default sampling strategy'
  const points: CurvePoint[] = custom ? JSON.parse(custom[0]) : DEFAULT_CURVE
  writeAtomically(resolve(output), drawCurve(points, `The ${strategy}`))
  process.stdout.write(`Wrote ${output}: the ${strategy}.\n`)
  if (more.length > 0)
    process.stdout.write(
      `Other strategies are in force in ${[...new Set(more.map(([, file]) => file))].join(', ')}. Name one file to draw its own.\n`,
    )
  return EXIT.ok
}
