// Node loads this before anything else where `loggingFlag` is among its options.
import { accessLogger, watchAccess } from './access.ts'

watchAccess(accessLogger(new URL(import.meta.url).searchParams.get('log') as string))
