import type { Warning } from '../results/model.ts'

/** `cause` says why fresh processes could not be used, and then what to do about it. */
export const sharedProcess = (cause: string): Warning => ({
  code: 'shared-process',
  message: `Measured in the file's own process, where other benchmarks can change its speed. ${cause} \`forks: 0\` accepts this.`,
})
