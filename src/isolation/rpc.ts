type Message =
  | { id: number; method: string; args: unknown[] }
  | { id: number; value: unknown }
  | { id: number; error: { name: string; message: string; stack: string | undefined } }

export interface Port {
  send(message: Message): unknown
  on(event: 'message', listener: (message: Message) => void): unknown
}

export interface Connection<Remote> {
  remote: Remote
  /** Rejects every call that is under way, and all later ones. */
  fail(reason: Error): void
}

/** Calls in both directions over a process's message channel. `onFailure` sees an error before the caller does. */
export function connect<Remote extends object>(
  port: Port,
  local: object,
  onFailure?: (error: Error) => void,
): Connection<Remote> {
  const pending = new Map<number, { resolve(value: unknown): void; reject(error: Error): void }>()
  let nextId = 0
  let failure: Error | undefined

  port.on('message', async (message) => {
    const { id } = message
    if ('method' in message) {
      try {
        port.send({
          id,
          value: await (local as Record<string, (...args: unknown[]) => unknown>)[message.method]?.(...message.args),
        })
      } catch (thrown) {
        const { name, message, stack } =
          thrown instanceof Error ? thrown : new Error(String((thrown as Error | undefined)?.message ?? thrown))
        port.send({ id, error: { name, message, stack } })
      }
      return
    }
    if ('error' in message) pending.get(id)?.reject(Object.assign(new Error(), message.error))
    else pending.get(id)?.resolve(message.value)
    pending.delete(id)
  })

  const call = (method: string, args: unknown[]) =>
    new Promise((resolve, reject) => {
      if (failure) return reject(failure)
      pending.set(nextId, { resolve, reject })
      port.send({ id: nextId++, method, args })
    }).catch((error) => {
      onFailure?.(error)
      throw error
    })
  return {
    remote: new Proxy({} as Remote, {
      get:
        (_, method: string) =>
        (...args: unknown[]) =>
          call(method, args),
    }),
    fail(reason) {
      failure ??= reason
      for (const { reject } of pending.values()) reject(failure)
      pending.clear()
    },
  }
}
