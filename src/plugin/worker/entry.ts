// What a benchmark file's import of this package is pointed to. See EDITOR_NAMES in ../transform.ts.
import { inBenchmarkFile } from './context.ts'
import { installHost } from './host.ts'
import { letBrowserRunTests } from './internals.ts'

export * from './editor-names.ts'

installHost()
letBrowserRunTests(inBenchmarkFile())
