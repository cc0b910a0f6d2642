import type { Warning } from '../../results/model.ts'
import { inMostForks } from './check.ts'

export const COVERAGE: Warning = {
  code: 'coverage',
  message: 'Coverage is being collected, which adds counters to the code and limits its optimisation. Turn it off.',
}

const DEBUGGER: Warning = {
  code: 'debugger',
  message: 'The inspector is open, and a debugger slows code unevenly. Run without it.',
}

export const covered = inMostForks((process) => (process.covered ? COVERAGE : undefined))

export const debugged = inMostForks((process) => (process.debugged ? DEBUGGER : undefined))
