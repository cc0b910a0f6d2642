import { type ChildProcess, fork } from 'node:child_process'
import pLimit from 'p-limit'
import { join } from 'pathe'
import { OWN_CODE } from '../../common/errors/error-info.ts'
import { STDERR_KEPT } from '../../forks/child-process.ts'
import { connect, type Port } from '../../forks/rpc.ts'
import type { Env } from '../../forks/run-step.ts'
import { killChild } from '../../timing/limits/descendants.ts'

/** A sentinel, not a Vitest event. Once it has been handled, so have all earlier reports. */
export const FLUSH_EVENT = 'last'

/** Serialises calls to `take`, because a worker sends its next report before the previous one has been handled. */
export function serialised<Args extends unknown[]>(take: (...args: Args) => Promise<unknown>): typeof take {
  const limited = pLimit(1)
  return (...args) => limited(take, ...args)
}

/** Another Vitest, in a child process. It always runs the working tree's installation of Vitest. */
export class ChildVitest<Calls extends { close(): Promise<void> }> {
  readonly calls: Calls
  readonly #child: ChildProcess
  readonly #ended: Promise<unknown>

  /** `output`, if given, receives the child's standard output and standard error. */
  constructor(
    kind: 'sides' | 'production',
    cwd: string,
    env: Env,
    parent: object,
    output: NodeJS.WritableStream | undefined,
  ) {
    const child = fork(join(OWN_CODE, `plugin/${kind}/entry.js`), {
      cwd,
      env: { ...env, PWD: cwd },
      serialization: 'advanced',
      stdio: ['ignore', output ? 'pipe' : 'ignore', 'pipe', 'ipc'],
    })
    let stderr = ''
    child.stderr?.on('data', (chunk) => (stderr = (stderr + chunk).slice(-STDERR_KEPT)))
    for (const stream of output ? [child.stdout, child.stderr] : []) stream?.on('data', (chunk) => output?.write(chunk))
    const { remote, fail } = connect<Calls>(child as Port, parent)
    this.calls = remote
    this.#child = child
    // A failed send is followed by the exit event, which gives a better error.
    child.on('error', () => {})
    this.#ended = new Promise((resolve) => child.once('exit', resolve))
    child.once('exit', (code, signal) => {
      const how = signal ? `was killed by ${signal}` : `exited with code ${code}`
      fail(new Error(/^\w*Error\b.*/m.exec(stderr)?.[0] ?? `Its Vitest ${how}.`))
    })
    // Prepended, so that the child is dead before another exit listener removes its folder.
    process.prependListener('exit', this.kill)
  }

  readonly kill = (): void => killChild(this.#child)

  /** Runs the global teardown, and ends the process. */
  async close(): Promise<void> {
    await this.calls.close().catch(() => {})
    this.kill()
    await this.#ended
    process.off('exit', this.kill)
  }
}
