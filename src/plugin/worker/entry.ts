// A benchmark file's import of this package is redirected here. See EDITOR_NAMES in ../serving/benchmark-file.ts.
import { inBenchmarkFile } from './context.ts'
import { installHost } from './host.ts'
import { letBrowserRunTests } from './internals.ts'

export * from './editor-names.ts'

installHost()
letBrowserRunTests(inBenchmarkFile())
