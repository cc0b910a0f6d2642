// The token is for the reporter alone. A config, benchmarks, installs and builds run other people's code.

export const TOKEN_NAMES = ['GITHUB_TOKEN', 'GH_TOKEN']

type Env = Record<string, string | undefined>

/** On the process, so that it outlasts a reload of the config. */
const KEY = Symbol.for('vitest-benchmark-runner.token')
const holder = process as { [KEY]?: { taken: Env; isClaimed?: boolean } }

/** Removes the token from the environment, so that no later code finds it there. */
export function hideToken(): NonNullable<(typeof holder)[typeof KEY]> {
  const set = TOKEN_NAMES.filter((name) => process.env[name])
  holder[KEY] ??= { taken: Object.fromEntries(set.map((name) => [name, process.env[name]])) }
  for (const name of TOKEN_NAMES) delete process.env[name]
  return holder[KEY]
}

export function takeToken(): string | undefined {
  const hidden = hideToken()
  hidden.isClaimed = true
  return Object.values(hidden.taken)[0]
}

/** Without the reporter, the token is for something else, such as an install. `copy` is a copy of `process.env`. */
export function restoreUnclaimedToken(copy: Env): void {
  if (!holder[KEY]?.isClaimed) for (const env of [process.env, copy]) Object.assign(env, holder[KEY]?.taken)
}
