import { orUndefined } from '../../common/errors/attempt.ts'
import { builtin } from './platform.ts'

/** V8's heap statistics and GC controls. Sizes are bytes. */
export interface Engine {
  /** `touched` is the physical memory that the heap has written to. `used` falls at each collection. */
  heap(): { touched: number; used: number }
  /** `old` holds the objects that have outlived young collections. */
  spaces(): { code: number; old: number }
  /** Runs a full GC, and makes later collections happen within the calls that trigger them. */
  prepareHeap(): void
}

/**
 * When the heap is nearly full, V8 prefers to collect in an event loop task. That would run between two turns of a
 * process, untimed: the more a body's collections cost, the faster it would appear.
 */
export const NO_COLLECTION_TASKS = ['--no-minor-gc-task', '--no-incremental-marking-task']

const v8 = builtin('node:v8')

/** Deno 2.6 and earlier throw. */
const heapSpaces = () => orUndefined(() => v8?.getHeapSpaceStatistics()) ?? []

/** Undefined in a browser. */
export const realEngine: Engine | undefined = v8 && {
  heap() {
    const { total_physical_size, used_heap_size } = v8.getHeapStatistics()
    return { touched: total_physical_size, used: used_heap_size }
  },
  spaces() {
    const spaces = heapSpaces()
    const used = (name: string) => spaces.find((space) => space.space_name === name)?.space_used_size ?? 0
    return { code: used('code_space'), old: used('old_space') }
  },
  prepareHeap() {
    collector()()
    for (const flag of NO_COLLECTION_TASKS) v8.setFlagsFromString(flag)
  },
}

type Collect = (options?: { type: 'minor' }) => void

let gc: Collect | undefined

/** V8's `gc` function, without the flag that Node would have to be started with. Elsewhere it does nothing. */
export function collector(): Collect {
  try {
    if (!gc) v8?.setFlagsFromString('--expose-gc')
    gc ??= builtin('node:vm')?.runInNewContext('gc', {}, { filename: '' }) as Collect
  } catch {
    gc = () => {}
  }
  return gc
}
