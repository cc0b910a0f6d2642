// What a benchmark file's import of this package is pointed to. See EDITOR_NAMES in ../transform.ts.
import { installHost } from './host.ts'

export * from './editor-names.ts'

installHost()
