import { builtin } from './platform.ts'

/** What V8 does beside running the body. Sizes are bytes. */
export interface Engine {
  /** `touched` has been written to at some time. `used` falls at each collection. */
  heap(): { touched: number; used: number }
  /** `old` holds the objects that have outlived young collections. */
  spaces(): { code: number; old: number }
  /** Collects the whole heap, and has later collections take place within the calls that bring them on. */
  prepareHeap(): void
}

/**
 * V8 likes to collect in a task of the event loop, once the heap is nearly full. For a process that takes turns, that is
 * between two of them, and off the clock: the longer a body's collections take, the faster it would read.
 */
export const NO_COLLECTION_TASKS = ['--no-minor-gc-task', '--no-incremental-marking-task']

const v8 = builtin('node:v8')

function heapSpaces() {
  try {
    return v8?.getHeapSpaceStatistics() ?? []
  } catch {
    // Deno 2.6 and earlier have none.
    return []
  }
}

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
