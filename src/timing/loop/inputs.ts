import { builtin } from '../machine/platform.ts'

/** The most memory that inputs waiting for their call may hold. A single larger input still runs, alone. */
const MAX_WAITING_BYTES = 32 * 2 ** 20
/** Replaces that limit if the heap size cannot be read. */
const MAX_WAITING_COUNT_UNSIZED = 1000

/** A GC during a reading makes inputs look small, so the size estimate falls by at most this factor each time. */
const SIZE_DECAY = 0.95

export function isThenable(value: unknown): value is PromiseLike<unknown> {
  try {
    return typeof (value as PromiseLike<unknown> | undefined)?.then === 'function'
  } catch {
    // A proxy may throw on any property access.
    return false
  }
}

function heldBytes(): number | undefined {
  const heap = builtin('node:v8')?.getHeapStatistics()
  return heap && heap.used_heap_size + heap.external_memory
}

/** Builds inputs before timing starts, and estimates how many fit in memory at once. */
export class InputSupply {
  /** Starts at one and at most doubles, so that a collection during a reading cannot hide a large input. */
  capacity = 1
  /** `input` returns undefined or the same object each time, so its purpose may be to reset shared state. */
  repeats = false
  #last: unknown
  #bytesEach = 0
  readonly #build: () => unknown

  constructor(build: () => unknown) {
    this.#build = build
  }

  async buildInputs(count: number): Promise<unknown[]> {
    const before = count >= this.capacity ? heldBytes() : undefined
    const inputs: unknown[] = []
    const build = this.#build
    for (let index = 0; index < count; index++) {
      const input = build()
      inputs.push(isThenable(input) ? await input : input)
    }
    const last = inputs.at(-1)
    this.repeats = last === undefined || (typeof last === 'object' && last === this.#last)
    this.#last = last
    if (count >= this.capacity) this.#resize(count, before)
    return inputs
  }

  #resize(count: number, before: number | undefined): void {
    let limit = MAX_WAITING_COUNT_UNSIZED
    if (before !== undefined) {
      this.#bytesEach = Math.max(this.#bytesEach * SIZE_DECAY, ((heldBytes() ?? before) - before) / count, 1)
      limit = Math.floor(MAX_WAITING_BYTES / this.#bytesEach)
    }
    this.capacity = Math.max(1, Math.min(2 * count, limit))
  }
}
