import { builtin } from './platform.ts'

/** What V8 does beside running the body. Sizes are bytes. */
export interface Engine {
  /** `touched` has been written to at some time. `used` falls at each collection. */
  heap(): { touched: number; used: number }
  compiled(): number
  /** Milliseconds that all threads have run, those of the compilers included. */
  processorTime(): number
}

const v8 = builtin('node:v8')
// Taken when this module loads, before a benchmark file can replace it.
const cpuUsage = globalThis.process?.cpuUsage

/** Undefined in a browser. */
export const realEngine: Engine | undefined = v8 && {
  heap() {
    const { total_physical_size, used_heap_size } = v8.getHeapStatistics()
    return { touched: total_physical_size, used: used_heap_size }
  },
  compiled: () => v8.getHeapSpaceStatistics().find((space) => space.space_name === 'code_space')?.space_used_size ?? 0,
  processorTime() {
    const { user, system } = cpuUsage()
    return (user + system) / 1000
  },
}
