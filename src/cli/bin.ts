#!/usr/bin/env node
import { exitOnSignals } from '../common/files/scratch.ts'
import { main } from './main.ts'

// A reader such as `head` may close the pipe early. The report files must still be written.
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code !== 'EPIPE') throw error
})

exitOnSignals()
const code = await main(process.argv.slice(2))
// A plugin of the project's may hold the event loop open, so exit once the output has drained.
process.stdout.write('', () => process.stderr.write('', () => process.exit(code)))
