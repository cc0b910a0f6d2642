// Runs inside a fresh page: loads one file, and runs one of its benchmarks on request from Node.
import { Collector } from '../../api/collector.ts'
import { benchmarkFor, type Defaults, registry, type Selector } from '../../api/registry.ts'
import type { Benchmark } from '../../timing/benchmark.ts'
import { runFor, sessionCalls } from '../session-calls.ts'
import { checkBundleIsCurrent } from './bundled-dependencies.ts'
import { answerCalls } from './page-calls.ts'

export interface PageRequest {
  /** The setup files, and then the benchmark file. */
  addresses: string[]
  defaults: Defaults
  sideRoot: string | undefined
  /** Vite's `define`, and `import.meta.env`. */
  defines: Record<string, unknown>
  env: Record<string, unknown>
}

let benchmark: Benchmark | undefined
const { step, ...session } = sessionCalls(() => benchmark as Benchmark)

function select(selector: Selector): boolean {
  benchmark = benchmarkFor(selector)
  return !!benchmark
}

async function load({ addresses, defaults, sideRoot, defines, env }: PageRequest, selector: Selector) {
  // Vitest's plugins inject references to these two globals into the modules that they serve.
  Object.assign(globalThis, defines, {
    __vitest_worker__: { metaEnv: env },
    __vitest_browser_runner__: { wrapDynamicImport: (load: (id?: string) => unknown, id?: string) => load(id) },
  })
  const collector = new Collector()
  Object.assign(registry, { host: collector, defaults, sideRoot })
  for (const address of addresses) await import(address)
  await collector.collect()
  return select(selector)
}

export function servePage(): void {
  answerCalls({
    ...session,
    load,
    moveOn: (selector: Selector) => session.close().then(() => select(selector)),
    runMarked: (calls: number, ms: number) => step((loop) => runFor(loop, calls, ms)),
    close: () => session.close().finally(checkBundleIsCurrent),
  })
}
