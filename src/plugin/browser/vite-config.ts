// What the Vite server of a browser project must know before it starts.
import { join } from 'pathe'
import type { UserConfig } from 'vite'
import { escapeGlob } from '../../common/files/globs.ts'
import { PACKAGE_NAME } from '../../common/text/packages.ts'
import { type BenchmarkRunnerOptions, includeOf } from '../options.ts'

/** What our modules import in Vitest's page. */
const DEPENDENCIES = ['fast-string-width', 'leven', 'p-limit', 'picocolors', 'tinybench']

/** Vite re-bundles everything if it discovers a dependency mid-run. `dir` is Vitest's option. */
export const dependenciesToBundle = (options: BenchmarkRunnerOptions, dir = ''): UserConfig => ({
  optimizeDeps: {
    // Vitest runs Vite's dependency scan before the benchmark files are added to its test files.
    entries: includeOf(options).map((glob) => join(escapeGlob(dir), glob)),
    exclude: [PACKAGE_NAME],
    include: DEPENDENCIES.map((name) => `${PACKAGE_NAME} > ${name}`),
  },
})
