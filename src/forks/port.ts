import type { Port } from './rpc.ts'

/** Set in the environment of a process whose IPC channel carries only JSON, as in Bun and Deno. */
export const JSON_CHANNEL = 'BENCHMARK_RUNNER_JSON_CHANNEL'

type Codec = Pick<typeof import('devalue'), 'parse' | 'stringify'>

/** Lets a JSON-only channel carry maps, sets, NaN and undefined too. */
export const overJson = (port: Port, { parse, stringify }: Codec): Port => {
  const send = port.send.bind(port)
  return {
    send: ({ benchmarkRunner }) => send({ benchmarkRunner: stringify(benchmarkRunner) as never }),
    on: (event, listener) =>
      port.on(event, (envelope) => {
        if (typeof envelope?.benchmarkRunner === 'string')
          listener({ benchmarkRunner: parse(envelope.benchmarkRunner) })
      }),
  }
}
