// The token is for the reporter alone. Benchmarks, installs and builds run other people's code.

const NAMES = ['GITHUB_TOKEN', 'GH_TOKEN']

/** On the process, so that it outlasts a reload of the config. */
const KEY = Symbol.for('vitest-benchmark-runner.token')
const holder = process as { [KEY]?: { token: string | undefined } }

/** Takes the token out of the environment, so that no later process inherits it. */
export function takeToken(): string | undefined {
  holder[KEY] ??= { token: NAMES.map((name) => process.env[name]).find(Boolean) }
  for (const name of NAMES) delete process.env[name]
  return holder[KEY].token
}

/** For a copy of the environment that was made before the token was taken. */
export const withoutTakenToken = <Value>(env: Record<string, Value>): Record<string, Value> =>
  holder[KEY] ? Object.fromEntries(Object.entries(env).filter(([name]) => !NAMES.includes(name))) : env
