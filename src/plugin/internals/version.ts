import { join } from 'pathe'
import type { ResolvedConfig } from 'vite'
import type { TestProject, Vitest } from 'vitest/node'
import { UsageError } from '../../common/errors/usage-error.ts'

/** In the order in which Vitest looks for them. */
export const CONFIG_FILES = ['vitest', 'vite'].flatMap((tool) =>
  ['ts', 'mts', 'cts', 'js', 'mjs', 'cjs'].map((extension) => `${tool}.config.${extension}`),
)

export function majorOf(version: string): 4 | 5 {
  const [major, minor = 0] = version.split('.').map(Number)
  if (major === 5 || (major === 4 && minor >= 1)) return major
  throw new UsageError(`vitest-benchmark-runner needs Vitest 4.1 or 5, and this is Vitest ${version}.`)
}

export const describeVitest = ({ version, distPath }: Vitest) => ({
  major: majorOf(version),
  manifest: join(distPath, '../package.json'),
})

export const STARTED_BY_COMMAND = Symbol.for('vitest-benchmark-runner.command')

interface Vitest5Config {
  cliOptions?: { benchmarkOnly?: boolean }
  resolvedProjects?: { viteConfig: ResolvedConfig }[]
  benchmark?: { enabled?: boolean; provider?: string }
}

export const asVitest5Config = (config: object) => config as Vitest5Config

/** Vitest 4 has a mode for `vitest bench`; Vitest 5 has an option. */
export const isBenchCommand = (vitest: Vitest): boolean =>
  vitest.mode === 'benchmark' || !!asVitest5Config(vitest.config).cliOptions?.benchmarkOnly

/** Detects `vitest bench` while the config loads. Vitest 5 has told plugins nothing by then, so this reads argv. */
export function startsBench(mode: string): boolean {
  const command = process.argv.slice(2).find((word) => /^(?:bench|run|watch|dev|list|related)$/.test(word))
  return mode === 'benchmark' || command === 'bench' || STARTED_BY_COMMAND in globalThis
}

/** Vitest 5's copy of a project, for benchmarks. */
export const isBenchProject = (project: TestProject): boolean => !!asVitest5Config(project.config).benchmark?.enabled

/** Makes Vitest 5's `bench` fixture call the module at `path`. Our time limits then replace the test's timeout. */
export function setProvider({ config }: TestProject, path: string): void {
  const { benchmark } = asVitest5Config(config)
  if (!benchmark?.enabled) return
  if (benchmark.provider && benchmark.provider !== path)
    throw new UsageError(
      "`benchmark.provider` names another engine for Vitest's own benchmarks. Remove one of the two.",
    )
  benchmark.provider = path
  config.testTimeout = 0
}
