// Preloaded into a process that has `loggingFlag` among its Node options.
import { accessLogger, watchAccess } from './access.ts'

watchAccess(accessLogger(new URL(import.meta.url).searchParams.get('log') as string))
