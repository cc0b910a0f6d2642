import { type ChildProcess, fork } from 'node:child_process'
import { once } from 'node:events'
import { join } from 'pathe'
import { descendantsOf, killAll } from '../../engine/limits/descendants.ts'
import { OWN_CODE } from '../../errors/error-info.ts'
import { connect, type Port } from '../../process/rpc.ts'
import type { Env } from '../../process/run-step.ts'

const STDERR_KEPT = 20_000

/** No event of Vitest's. Once it has been taken, so have all reports before it. */
export const LAST_REPORT = 'last'

/** A worker does not wait for one report to be taken before it sends the next. This makes each call wait for the last. */
export function inOrder<Args extends unknown[]>(take: (...args: Args) => Promise<unknown>): typeof take {
  let last: Promise<unknown> = Promise.resolve()
  return (...args) => {
    const taken = last.then(() => take(...args))
    last = taken.catch(() => {})
    return taken
  }
}

/** The process of a further Vitest. It is the working tree's program. */
export class ChildVitest<Calls extends { close(): Promise<void> }> {
  readonly calls: Calls
  readonly #child: ChildProcess
  readonly #ended: Promise<unknown>

  /** With `output`, what it prints goes there. */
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
    // A failed send is followed by the exit, which says more.
    child.on('error', () => {})
    this.#ended = once(child, 'exit').then(([code, signal]) => {
      const cause = /^\w*Error\b.*/m.exec(stderr)?.[0]
      fail(new Error(cause ?? `Its Vitest ${signal ? `was killed by ${signal}` : `exited with code ${code}`}.`))
    })
    // It is to write nothing while its folder is removed.
    process.prependListener('exit', this.kill)
  }

  readonly kill = (): void => {
    const { pid, exitCode, signalCode } = this.#child
    if (pid && exitCode === null && signalCode === null) killAll([pid, ...descendantsOf(pid)])
  }

  /** Runs the global teardown, and ends the process. */
  async close(): Promise<void> {
    await this.calls.close().catch(() => {})
    this.kill()
    await this.#ended
    process.off('exit', this.kill)
  }
}
