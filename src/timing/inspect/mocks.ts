// Detects whether a body calls a mock. The file's loader counts all mock uses; this reads the count around each batch.

import { globalState } from '../../common/global-state.ts'
import type { Observer } from '../loop/timed-loop.ts'

/** Global, as the loader may use another copy of this package. `countUses` is unset if there can be no mock. */
export const mocks = globalState<{ countUses?(): number }>('mocks', {})

export class MockWatcher implements Observer {
  #before = 0
  #batches = { all: 0, withMocks: 0 }

  /** A mock that only the first call uses, to fill a cache, is no part of the score. */
  get isUsed(): boolean {
    return this.#batches.withMocks > this.#batches.all / 2
  }

  before(): void {
    this.#before = mocks.countUses?.() ?? 0
  }

  after(): void {
    this.#batches.all++
    if ((mocks.countUses?.() ?? 0) > this.#before) this.#batches.withMocks++
  }
}
