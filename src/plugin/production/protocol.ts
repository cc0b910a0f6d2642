import type { TestSpecificationOptions } from 'vitest/node'

export interface ProductionRun {
  /** For `createVitest`. */
  options: object
  project: string
  path: string
  filters: TestSpecificationOptions
  /** What the other Vitest's global setup has provided. */
  provided: object
}

export interface ProductionCalls {
  /** Runs one file, and gives the errors that belong to none of its tests. */
  run(request: ProductionRun): Promise<unknown[]>
  close(): Promise<void>
}
