import { type ChildProcess, fork } from 'node:child_process'
import { once } from 'node:events'
import { join } from 'pathe'
import { descendantsOf, killAll } from '../../engine/limits/descendants.ts'
import { OWN_CODE } from '../../errors/error-info.ts'
import { connect, type Port } from '../../process/rpc.ts'
import type { Env } from '../../process/run-step.ts'
import type { CommandCalls, VitestCalls } from './protocol.ts'

const STDERR_KEPT = 20_000

/** The process of one side's Vitest. It is the working tree's program. */
export class SideVitest {
  readonly calls: VitestCalls
  readonly #child: ChildProcess
  readonly #ended: Promise<unknown>

  /** With `output`, what the side prints goes there. */
  constructor(cwd: string, env: Env, parent: CommandCalls, output: NodeJS.WritableStream | undefined) {
    const child = fork(join(OWN_CODE, 'plugin/sides/entry.js'), {
      cwd,
      env: { ...env, PWD: cwd },
      serialization: 'advanced',
      stdio: ['ignore', output ? 'pipe' : 'ignore', 'pipe', 'ipc'],
    })
    let stderr = ''
    child.stderr?.on('data', (chunk) => (stderr = (stderr + chunk).slice(-STDERR_KEPT)))
    for (const stream of output ? [child.stdout, child.stderr] : []) stream?.on('data', (chunk) => output?.write(chunk))
    const { remote, fail } = connect<VitestCalls>(child as Port, parent)
    this.calls = remote
    this.#child = child
    // A failed send is followed by the exit, which says more.
    child.on('error', () => {})
    this.#ended = once(child, 'exit').then(([code, signal]) => {
      const cause = /^\w*Error\b.*/m.exec(stderr)?.[0]
      fail(new Error(cause ?? `Its Vitest ${signal ? `was killed by ${signal}` : `exited with code ${code}`}.`))
    })
    // It is to write nothing while its folder is removed.
    process.prependListener('exit', this.#kill)
  }

  readonly #kill = (): void => {
    const { pid, exitCode, signalCode } = this.#child
    if (pid && exitCode === null && signalCode === null) killAll([pid, ...descendantsOf(pid)])
  }

  /** Runs the global teardown, and ends the process. */
  async close(): Promise<void> {
    await this.calls.close().catch(() => {})
    this.#kill()
    await this.#ended
    process.off('exit', this.#kill)
  }
}
