import type { LoadRequest } from '../../forks/child.ts'

/** What Vitest's main process would tell a worker. */
export interface FullSettings {
  config: object
  environment: object
  providedContext: object
  /** On Vitest 5: what the earlier `bench` runs of the benchmark's test have returned. */
  earlierResults: object[][]
}

/** Shared by full.ts, runner.ts and provider.ts. Vitest loads the last two itself, and passes them nothing. */
export const state = {
  request: undefined as unknown as LoadRequest<FullSettings>,
  errors: [] as unknown[],
  done: false,
  /** In a dry run: names the clean-up hook or test that is running, if any. */
  cleanUp: (): string | undefined => undefined,
  /** Node's own, before Vite replaces it. */
  prepareStackTrace: Error.prepareStackTrace,
}
