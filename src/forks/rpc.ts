export interface ErrorFields {
  name: string
  message: string
  stack: string
  code: unknown
}

/** What a call has returned or thrown, as plain data. */
export type Reply = { value: unknown } | { error: ErrorFields }

type Message = { id: number } & ({ method: string; args: unknown[] } | Reply)

export async function replyTo(local: object, method: string, args: unknown[]): Promise<Reply> {
  try {
    return { value: await (local as Record<string, (...args: unknown[]) => unknown>)[method]?.(...args) }
  } catch (thrown) {
    return { error: errorFields(thrown) }
  }
}

/** Does not rely on `instanceof`, since Vitest passes errors on as plain objects. */
export function errorFields(thrown: unknown): ErrorFields {
  const { name = 'Error', message = String(thrown), stack = '', code } = Object(thrown)
  return { name, message, stack, code }
}

export function returnedBy(reply: Reply): unknown {
  if ('error' in reply) throw Object.assign(new Error(), reply.error)
  return reply.value
}

/** The user's code may send messages of its own over the same channel, so ours are wrapped. */
interface Envelope {
  benchmarkRunner: Message
}

export interface Port {
  send(envelope: Envelope): unknown
  on(event: 'message', listener: (envelope: Partial<Envelope> | null) => void): unknown
}

export type Call = (method: string, args: unknown[]) => Promise<unknown>

/** A proxy that forwards every method call to `call`. */
export const remoteCalls = <Remote extends object>(call: Call): Remote =>
  new Proxy({} as Remote, {
    get:
      (_, method: string) =>
      (...args: unknown[]) =>
        call(method, args),
  })

export interface Connection<Remote> {
  call: Call
  remote: Remote
  /** Rejects all pending and future calls. */
  fail(reason: Error): void
}

/** Two-way RPC over a process's IPC channel. `onFailure` sees an error before the caller does. */
export function connect<Remote extends object>(
  port: Port,
  local: object,
  onFailure?: (error: Error) => void,
): Connection<Remote> {
  const pending = new Map<number, { resolve(reply: Reply): void; reject(error: Error): void }>()
  let nextId = 0
  let failure: Error | undefined

  const post = port.send.bind(port)
  const send = (message: Message) => post({ benchmarkRunner: message })

  port.on('message', async (envelope) => {
    const message = envelope?.benchmarkRunner
    if (!message) return
    const { id } = message
    if ('method' in message) {
      const reply = await replyTo(local, message.method, message.args)
      try {
        send({ id, ...reply })
      } catch (thrown) {
        // The value cannot be cloned.
        send({ id, error: errorFields(thrown) })
      }
      return
    }
    pending.get(id)?.resolve(message)
    pending.delete(id)
  })

  const call = (method: string, args: unknown[]) =>
    new Promise<Reply>((resolve, reject) => {
      if (failure) return reject(failure)
      pending.set(nextId, { resolve, reject })
      send({ id: nextId++, method, args })
    })
      .then(returnedBy)
      .catch((error) => {
        onFailure?.(error)
        throw error
      })
  return {
    call,
    remote: remoteCalls(call),
    fail(reason) {
      failure ??= reason
      for (const { reject } of pending.values()) reject(failure)
      pending.clear()
    },
  }
}
