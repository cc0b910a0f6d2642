import { Collector } from '../api/collector.ts'
import type { Host } from '../api/registry.ts'
import { nextTurn } from '../timing/machine/platform.ts'
import { runStandalone } from './run.ts'

/** Resolves once the entry file has run to its end, top-level awaits included. */
async function entryLoaded(path: string | undefined): Promise<void> {
  await nextTurn()
  // A CommonJS entry has finished by now. Importing an ES entry awaits the load under way, and does not run it again.
  if (path && !process.mainModule)
    await import(/* @vite-ignore */ process.getBuiltinModule('node:url').pathToFileURL(path).href)
}

function entryPath(): string | undefined {
  const given = globalThis.process?.argv?.[1]
  const fs = globalThis.process?.getBuiltinModule?.('node:fs')
  return given && fs?.statSync(given, { throwIfNoEntry: false })?.isFile() ? fs.realpathSync(given) : undefined
}

/** The host for a benchmark file that is run on its own, as with `node x_benchmark.ts`. */
export function startStandalone(): Host {
  if ('__vitest_worker__' in globalThis) {
    throw new Error(
      'Benchmarks were declared in a file that Vitest is not running as a benchmark file. Add benchmarkRunner() to ' +
        'the plugins of your Vitest config, name the file *_benchmark.ts, and run `vitest bench`.',
    )
  }
  const collector = new Collector()
  const path = entryPath()
  void runStandalone(collector, path, entryLoaded(path))
  return collector
}
