// The only script of a fresh page. It replaces this package's entry points, which would import Vitest.
import { servePage } from '../../forks/browser/serve-page.ts'

export * from '../worker/editor-names.ts'

servePage()
