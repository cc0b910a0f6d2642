// Preloaded into a side's processes, to log the files and servers that they use.
import { accessLogger, watchAccess } from './access.ts'

watchAccess(accessLogger(new URL(import.meta.url).searchParams.get('log') as string))
