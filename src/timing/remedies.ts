/** What declared it: this API, a `@benchmark` comment, Vitest 4's `bench`, Vitest 5's fixture or another harness. */
export type Origin = 'api' | 'tag' | 'vitest' | 'fixture' | 'script'

/** Advice worded for the API that a file uses, so that no message suggests an option which that API lacks. */
export interface Remedies {
  /** Where one-time preparation and clean-up go. */
  setup: string
  teardown: string
  /** Names an option that the plugin has too. */
  option(name: string): string
  /** The rest are sentences, without their full stop. */
  declareAsync: string
  freshState: string
  moreTime: string
}

const WITHOUT_OPTIONS = {
  option: (name: string) => `the plugin's \`${name}\``,
  declareAsync: 'Make it an async function',
  freshState: 'Have each call build its own state',
  moreTime: 'Give each call less work',
}

export const REMEDIES: Record<Origin, Remedies> = {
  api: {
    setup: '`setup`',
    teardown: '`teardown`',
    option: (name) => `\`${name}\``,
    declareAsync: 'Declare it with asyncBenchmark()',
    freshState: 'Give each call fresh state with `input`',
    moreTime: 'Raise its `timeout` option',
  },
  tag: { ...WITHOUT_OPTIONS, setup: "the file's top level", teardown: 'the function itself' },
  vitest: { ...WITHOUT_OPTIONS, setup: '`setup`', teardown: '`teardown`' },
  script: { ...WITHOUT_OPTIONS, setup: "the benchmark's own setup hook", teardown: 'its teardown hook' },
  fixture: {
    ...WITHOUT_OPTIONS,
    setup: 'its `beforeAll` option',
    teardown: 'its `afterAll` option',
    freshState: 'Give each call fresh state in its `beforeEach` option',
  },
}

export const moreTimeFor = (origin: Origin): string => `Or does it only need longer? ${REMEDIES[origin].moreTime}.`
